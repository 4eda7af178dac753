model_list:
  - model_name: test
    litellm_params:
      model: openai/test
      api_key: unused
      api_base: os.environ/PROVIDER_URL
      mock_response: Hello world
# Without a server that a key may use, LiteLLM opens no MCP session. No test calls a tool.
mcp_servers:
  tools:
    url: os.environ/PROVIDER_URL
    allow_all_keys: true
general_settings:
  custom_auth: key_list.authenticate
  litellm_key_header_name: x-team-key
  enable_claude_code_gateway: true
litellm_settings:
  telemetry: false
