"""How to have each coding agent ask one question, of one base URL and nobody else."""

import json
import os
import signal
import subprocess
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from harness.paths import ROOT

MODULES = ROOT / os.environ.get("SENTINEL_AGENTS_DIR", "target/agents") / "node_modules"
QUESTION = "Say hello"
# Starting is most of it. An agent that retries a refusal takes minutes.
PROMPTLY_SECONDS = 30


@dataclass
class Launch:
    command: list[object]
    env: dict[str, object]
    # Added to the command, it goes on with the last conversation in the same folder.
    resume: list[str]


def codex(home: Path, url: str, key: str) -> Launch:
    (home / ".codex").mkdir(exist_ok=True)
    (home / ".codex/config.toml").write_text(f"""
        model = "test"
        model_provider = "sentinel"
        check_for_update_on_startup = false
        analytics.enabled = false
        feedback.enabled = false
        otel.metrics_exporter = "none"
        features = {{ apps = false, plugins = false, shell_snapshot = false }}

        [model_providers.sentinel]
        name = "Sentinel"
        base_url = "{url}/v1"
        env_key = "GATEWAY_KEY"
    """)
    command = [MODULES / ".bin/codex", "exec", "--skip-git-repo-check"]
    return Launch(command, {"GATEWAY_KEY": key}, ["resume", "--last"])


def claude_code(home: Path, url: str, key: str) -> Launch:
    env = {
        "ANTHROPIC_BASE_URL": url,
        "ANTHROPIC_AUTH_TOKEN": key,
        "CLAUDE_CONFIG_DIR": home / ".claude",
        # Telemetry, error reports and updates.
        "CLAUDE_CODE_DISABLE_NONESSENTIAL_TRAFFIC": 1,
    }
    # The package's own launcher for an installation that ran no scripts.
    launcher = MODULES / "@anthropic-ai/claude-code/cli-wrapper.cjs"
    return Launch(["node", launcher, "--print"], env, ["--continue"])


def gemini_cli_with_id(home: Path, url: str, key: str) -> Launch:
    """It sends its id only with usage statistics on, which it then tries to send too."""
    return gemini_cli(home, url, key, statistics=True)


def gemini_cli(home: Path, url: str, key: str, *, statistics: bool = False) -> Launch:
    settings = {
        "general": {"enableAutoUpdate": False, "enableAutoUpdateNotification": False},
        "privacy": {"usageStatisticsEnabled": statistics},
        "telemetry": {"enabled": False},
        "security": {"auth": {"selectedType": "gemini-api-key"}, "folderTrust": {"enabled": False}},
        # Otherwise it may download ripgrep.
        "tools": {"useRipgrep": False},
    }
    (home / ".gemini").mkdir(exist_ok=True)
    (home / ".gemini/settings.json").write_text(json.dumps(settings))
    command = [MODULES / ".bin/gemini", "--model", "gemini-2.5-flash"]
    env: dict[str, object] = {"GOOGLE_GEMINI_BASE_URL": url, "GEMINI_API_KEY": key}
    return Launch(command, env, ["--resume", "latest"])


def run_agent(launch: Launch, home: Path, proxy: str, *, resume: bool = False) -> tuple[bool, str]:
    """Runs it to its end. Returns whether it succeeded, and what it showed."""
    for folder in ["tmp", "project"]:
        (home / folder).mkdir(exist_ok=True)
    env: dict[str, object] = {"PATH": os.environ["PATH"], "HOME": home, "TMPDIR": home / "tmp"}
    env |= {"HTTP_PROXY": proxy, "HTTPS_PROXY": proxy, "NO_PROXY": "127.0.0.1"} | launch.env
    with subprocess.Popen(
        [*map(str, launch.command), *(launch.resume if resume else []), QUESTION],
        env={name: str(value) for name, value in env.items()},
        cwd=home / "project",
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
        # Each is a launcher and its children, which must end together.
        start_new_session=True,
    ) as agent:
        with suppress(subprocess.TimeoutExpired):
            agent.communicate(timeout=PROMPTLY_SECONDS)
        has_ended = agent.poll() is not None
        with suppress(ProcessLookupError):
            os.killpg(agent.pid, signal.SIGKILL)
        shown = agent.communicate()[0]
    print(shown)
    assert has_ended, f"it was still at work after {PROMPTLY_SECONDS} s"
    return agent.returncode == 0, shown
