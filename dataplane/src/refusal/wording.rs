//! What each refusal says: what happened, from where, and what to do next.

use std::net::IpAddr;

use http::StatusCode;
use sentinel_shared::key::Malformed;
use sentinel_shared::policy::Language;
use sentinel_shared::unix_time;

use super::{Audience, BadKeys, BadRequestKind, Refusal};

impl Refusal {
    /// The link comes last and stands alone, so that a terminal takes nothing else for a part of it.
    pub(super) fn message(self, audience: &Audience<'_>) -> String {
        let (policy, language) = (audience.policy, audience.policy.language);
        let mut message = self.explanation(audience.address, language);
        if let Some(binding) = audience.banned {
            if !binding.ban_reason.is_empty() {
                let reason = binding.ban_reason.trim_end_matches(['.', '。']);
                message.extend([language.pick(" Reason: ", "封禁原因："), reason, language.pick(".", "。")]);
            }
            if let Some(end) = unix_time::unless_never(binding.banned_until) {
                let end = end.format("%Y-%m-%dT%H:%M:%SZ");
                message += &language.pick(format!(" The ban ends at {end}."), format!("封禁将于 {end}（UTC）解除。"));
            }
        }
        if policy.self_service && !policy.contact.is_empty() && self.status() == StatusCode::FORBIDDEN {
            message.extend([language.pick(" Contact: ", "联系方式："), &policy.contact, language.pick(".", "。")]);
        }
        if let Some(url) = audience.help_url {
            message.extend([language.pick(" To put this right, open ", "如需自助处理，请打开 "), url]);
        }
        message
    }

    /// Never holds the bound address, or text from the request.
    pub(super) fn explanation(self, address: IpAddr, language: Language) -> String {
        match language {
            Language::English => self.in_english(address),
            Language::Chinese => self.in_chinese(address),
        }
    }

    fn in_english(self, address: IpAddr) -> String {
        let (what, next_step) = match self {
            Self::MalformedKey(BadKeys::One(cause)) => {
                (&*format!("The API key {cause}"), "Copy the key again from its source")
            }
            Self::MalformedKey(BadKeys::MoreThan(most)) => (
                &*format!("The request carries more than {most} different API keys"),
                "Send only the one that it needs",
            ),
            Self::ClientAddressUnknown => (
                "The proxy in front of this service did not pass on the client's address",
                "Ask the administrator to compare its headers with CLIENT_IP_HEADER and TRUSTED_PROXY_IPS",
            ),
            Self::PassMisplaced => (
                "The request carries a pass, which is no API key, and was not forwarded",
                "Give the client your API key. A pass works only under /_sentinel/, while self-service is on",
            ),
            Self::BadRequest(kind) => {
                (&*format!("The request was not forwarded because {}", kind.words().0), "Correct it and send it again")
            }
            Self::IpNotAllowed => (
                "This API key is bound to another network address",
                "Use it from there, or ask the administrator to allow this address",
            ),
            Self::KeyBanned => ("This API key is banned", "Ask the administrator to lift the ban or issue a new key"),
            Self::FirstUseNotAllowed => (
                "This API key cannot be bound to the network that you are on",
                "Use it from an approved network, or ask the administrator to allow this address",
            ),
            Self::DeviceNotAllowed => (
                "This API key is bound to other devices",
                "Use one of those, or ask the administrator to allow this device or to free an old one's slot",
            ),
            Self::DeviceRequired => (
                "This API key works only from a client that sends an id of its device",
                "Use Codex, Claude Code, or Gemini CLI with its usage statistics on; or send the header \
                 X-Sentinel-Device with 16 to 200 visible characters that are always the same on this device",
            ),
            Self::BodyTooLarge(most) => (
                &*format!("The request body is larger than {most} bytes"),
                "Send less, or ask the administrator to raise the limit",
            ),
            Self::RateLimited(_) => ("The rate limit for this key or address is used up", "Try again shortly"),
            Self::TooManyConcurrent => ("This API key has too many requests open", "Try again when one has ended"),
            Self::TooManyRejectedKeys(_) => {
                ("Too many invalid API keys have come from this address", "Check your key, and try again in a minute")
            }
            Self::GatewayUnreachable => {
                ("The model gateway did not answer", "Try again, and tell the administrator if this lasts")
            }
            Self::GatewayTimeout => {
                ("The model gateway stayed silent for too long", "Try again, and tell the administrator if this lasts")
            }
            Self::KeyRequired => (
                "The request carries no valid API key in a place where one is looked for",
                "Send the key as Authorization: Bearer",
            ),
            Self::Overloaded => ("This service has too many connections open", "Try again shortly"),
            Self::BindingUnavailable => ("This API key cannot be checked right now", "Try again shortly"),
        };
        format!("{what}. The request came from {address}. {next_step}.")
    }

    fn in_chinese(self, address: IpAddr) -> String {
        let (what, next_step) = match self {
            Self::MalformedKey(BadKeys::One(Malformed::NonAscii)) => {
                ("API 密钥中含有非 ASCII 字符，例如全角字母或不可见的空格", "请从原处重新复制密钥")
            }
            Self::MalformedKey(BadKeys::One(Malformed::Control)) => ("API 密钥中含有控制字符", "请从原处重新复制密钥"),
            Self::MalformedKey(BadKeys::MoreThan(most)) => {
                (&*format!("请求携带了超过 {most} 个不同的 API 密钥"), "请只发送需要的那一个")
            }
            Self::ClientAddressUnknown => (
                "本服务的前置代理没有传递客户端地址",
                "请联系管理员核对代理的请求头与 CLIENT_IP_HEADER、TRUSTED_PROXY_IPS 是否一致",
            ),
            Self::PassMisplaced => (
                "请求携带的是通行码而不是 API 密钥，因此未被转发",
                "请在客户端中填写 API 密钥；通行码只能在开启自助服务后用于 /_sentinel/ 下的地址",
            ),
            Self::BadRequest(kind) => (&*format!("请求未被转发：{}", kind.words().1), "请修正后重新发送"),
            Self::IpNotAllowed => ("此 API 密钥已绑定到其他网络地址", "请在原网络中使用，或联系管理员放行当前地址"),
            Self::KeyBanned => ("此 API 密钥已被封禁", "请联系管理员解除封禁或换发新的密钥"),
            Self::FirstUseNotAllowed => {
                ("此 API 密钥不能绑定到你当前所在的网络", "请在获准的网络中使用，或联系管理员放行当前地址")
            }
            Self::DeviceNotAllowed => {
                ("此 API 密钥已绑定到其他设备", "请在原设备上使用，或联系管理员放行此设备、释放旧设备的名额")
            }
            Self::DeviceRequired => (
                "此 API 密钥只能在会发送设备标识的客户端中使用",
                "请使用 Codex、Claude Code 或开启了使用统计的 Gemini CLI；也可以发送请求头 X-Sentinel-Device，取值为 16 到 200 个可见字符，并在此设备上保持不变",
            ),
            Self::BodyTooLarge(most) => (&*format!("请求体超过了 {most} 字节"), "请减少内容，或联系管理员提高上限"),
            Self::RateLimited(_) => ("此密钥或地址的请求频率已达上限", "请稍后重试"),
            Self::TooManyConcurrent => ("此 API 密钥同时进行的请求过多", "请等其中一个结束后重试"),
            Self::TooManyRejectedKeys(_) => ("此地址发来的无效 API 密钥过多", "请检查你的密钥，一分钟后重试"),
            Self::GatewayUnreachable => ("模型网关没有响应", "请重试；如果一直如此，请告知管理员"),
            Self::GatewayTimeout => ("模型网关响应超时", "请重试；如果一直如此，请告知管理员"),
            Self::KeyRequired => ("请求中没有找到有效的 API 密钥", "请通过 Authorization: Bearer 发送密钥"),
            Self::Overloaded => ("本服务的连接数过多", "请稍后重试"),
            Self::BindingUnavailable => ("暂时无法校验此 API 密钥", "请稍后重试"),
        };
        format!("{what}。请求来自 {address}。{next_step}。")
    }
}

impl BadRequestKind {
    /// In English and in Chinese.
    fn words(self) -> (&'static str, &'static str) {
        match self {
            Self::Connect => ("CONNECT is not supported", "不支持 CONNECT"),
            Self::TransferEncoding => {
                ("it has a Transfer-Encoding other than chunked", "Transfer-Encoding 不是 chunked")
            }
            Self::Hosts => ("its Host header is missing, malformed or repeated", "Host 请求头缺失、格式有误或重复"),
            Self::NoPath => ("it has no path", "缺少路径"),
            Self::DotSegment => ("its path has a .. segment", "路径中含有 .. 段"),
            Self::AmbiguousPath => {
                ("its path is ambiguous, and the gateway did not confirm its key", "路径有歧义，且网关未确认该密钥")
            }
            Self::LongKey => ("its key is too long", "密钥过长"),
            Self::Body => ("its body broke off or is malformed", "请求体中断或格式有误"),
        }
    }
}
