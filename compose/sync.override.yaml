# Lets the control plane reach the gateway, to learn whose key is whose. To use it, copy this file to
# compose.override.yaml. It is apart from compose.yaml, since it also lets the gateway's containers
# reach the control plane.
services:
  sentinel-controlplane:
    # For LiteLLM, or a database server on this network. With SQLite, remove these two lines.
    networks:
      shared_network: {}
    # For SQLite, the folder that holds the gateway's database.
    #volumes: ["/srv/new-api/data:/gateway:ro"]
