//! A short name for the program that sent a request. It comes from a fixed list, so no client's text is kept.

use std::fmt;

use sentinel_shared::device::DeviceKind;

/// By how a user agent begins, in any letter case.
const NAMES: [(&str, &str); 38] = [
    ("", "Other"),
    ("claude-cli/", "Claude Code"),
    ("codex", "Codex"),
    ("GeminiCLI", "Gemini CLI"),
    ("OpenAI/Python", "OpenAI Python"),
    ("AsyncOpenAI/Python", "OpenAI Python"),
    ("OpenAI/JS", "OpenAI JS"),
    ("OpenAI/Go", "OpenAI Go"),
    ("OpenAI/", "OpenAI SDK"),
    ("OpenAIClient", "OpenAI SDK"),
    ("AzureOpenAI/", "OpenAI SDK"),
    ("Anthropic/Python", "Anthropic Python"),
    ("AsyncAnthropic/Python", "Anthropic Python"),
    ("Anthropic/JS", "Anthropic JS"),
    ("Anthropic", "Anthropic SDK"),
    ("claude-code/", "Claude Code"),
    ("google-genai-sdk/", "Google GenAI SDK"),
    ("litellm/", "LiteLLM"),
    ("langchain", "LangChain"),
    ("ai-sdk/", "AI SDK"),
    ("ai/", "AI SDK"),
    ("opencode/", "OpenCode"),
    ("Cline/", "Cline"),
    ("RooCode/", "Roo Code"),
    ("Cursor", "Cursor"),
    ("QwenCode/", "Qwen Code"),
    ("curl/", "curl"),
    ("python-requests/", "Python requests"),
    ("python-httpx/", "Python httpx"),
    ("Python", "Python"),
    ("node", "Node.js"),
    ("undici", "Node.js"),
    ("axios/", "Node.js"),
    ("Go-http-client/", "Go"),
    ("okhttp/", "OkHttp"),
    ("Java", "Java"),
    ("PostmanRuntime/", "Postman"),
    ("Mozilla/", "Browser or desktop app"),
];

/// By a word in lower case. The first that is found counts.
const SYSTEMS: [(&str, &str); 12] = [
    ("", ""),
    ("android", "Android"),
    ("iphone", "iOS"),
    ("ipad", "iOS"),
    ("linux", "Linux"),
    ("ubuntu", "Linux"),
    ("debian", "Linux"),
    ("fedora", "Linux"),
    ("mac", "macOS"),
    ("darwin", "macOS"),
    ("windows", "Windows"),
    ("win32", "Windows"),
];
const SEARCHED_BYTES: usize = 48;

/// Places in the two lists.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Software {
    name: u8,
    system: u8,
}

impl Software {
    /// `system` is the header in which the official SDKs name theirs.
    pub fn of(user_agent: &[u8], system: Option<&[u8]>) -> Self {
        let begins = |text: &[u8], start: &str| {
            text.get(..start.len()).is_some_and(|it| it.eq_ignore_ascii_case(start.as_bytes()))
        };
        let name = NAMES.iter().skip(1).position(|(start, _)| begins(user_agent, start));
        let in_brackets = || Some(&user_agent[memchr::memchr(b'(', user_agent)? + 1..]);
        let system = system.or_else(in_brackets).and_then(|text| {
            let words = || text[..text.len().min(SEARCHED_BYTES)].split(|byte| !byte.is_ascii_alphanumeric());
            SYSTEMS.iter().skip(1).position(|(start, _)| words().any(|word| begins(word, start)))
        });
        let place = |found: Option<usize>| found.map_or(0, |index| index as u8 + 1);
        Self { name: place(name), system: place(system) }
    }

    pub fn device_kind(self) -> DeviceKind {
        match NAMES[usize::from(self.name)].1 {
            "Claude Code" => DeviceKind::ClaudeCode,
            "Codex" => DeviceKind::Codex,
            "Gemini CLI" => DeviceKind::GeminiCli,
            _ => DeviceKind::Other,
        }
    }
}

impl fmt::Display for Software {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match (NAMES[usize::from(self.name)].1, SYSTEMS[usize::from(self.system)].1) {
            (name, "") => f.write_str(name),
            (name, system) => write!(f, "{name} ({system})"),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_user_agent_becomes_a_short_name() {
        for (agent, system, name) in [
            ("claude-cli/2.1.0 (external, cli)", Some("MacOS"), "Claude Code (macOS)"),
            ("codex_exec/0.177.0 (Debian 12.0.0; x86_64) xterm", None, "Codex (Linux)"),
            ("GeminiCLI/0.72.0/model (win32; x64)", None, "Gemini CLI (Windows)"),
            ("AsyncOpenAI/Python 2.1.0", Some("Other:sunos"), "OpenAI Python"),
            ("Mozilla/5.0 (Linux; Android 14)", None, "Browser or desktop app (Android)"),
            ("sk-secret (", None, "Other"),
            ("", None, "Other"),
        ] {
            assert_eq!(Software::of(agent.as_bytes(), system.map(str::as_bytes)).to_string(), name);
        }
    }
}
