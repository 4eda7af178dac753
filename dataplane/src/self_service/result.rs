//! Everything that a holder can be told, mapped in one place to status, words and metric label.

use std::fmt::Display;
use std::net::IpAddr;

use bytes::Bytes;
use http::header::{CONTENT_TYPE, RETRY_AFTER, WWW_AUTHENTICATE};
use http::{HeaderValue, Response, StatusCode};
use sentinel_shared::policy::Language;
use serde_json::json;
use strum::{IntoStaticStr, VariantArray};

use crate::per_minute::MINUTE;

/// A variant's name is its code.
#[derive(Clone, Copy, Debug, PartialEq, IntoStaticStr, VariantArray)]
#[strum(serialize_all = "snake_case")]
pub enum SelfServiceResult {
    Moved,
    Unchanged,
    BadPass,
    KeyBanned,
    TooManyMoves,
    NoRoom,
    /// The pass is not for the key of the link.
    OtherKey,
    /// A pass lets a device in only from where that was refused.
    Elsewhere,
    DeviceAllowed,
    NotAsked,
    Waiting,
    Allowed,
    Declined,
    BadLink,
    BadMessage,
    TooManyAsks,
    TooManyTries,
    ClientAddressUnknown,
    /// A browser called the route for routers.
    NotARouter,
    NotFound,
    WrongMethod,
    Unavailable,
}

impl SelfServiceResult {
    pub fn code(self) -> &'static str {
        self.into()
    }

    pub fn status(self) -> StatusCode {
        match self {
            Self::Moved | Self::Unchanged | Self::NotAsked | Self::Waiting | Self::Allowed | Self::Declined => {
                StatusCode::OK
            }
            Self::ClientAddressUnknown => StatusCode::BAD_REQUEST,
            Self::BadPass => StatusCode::UNAUTHORIZED,
            Self::KeyBanned | Self::BadLink | Self::NotARouter => StatusCode::FORBIDDEN,
            Self::NotFound => StatusCode::NOT_FOUND,
            Self::WrongMethod => StatusCode::METHOD_NOT_ALLOWED,
            Self::DeviceAllowed => StatusCode::OK,
            Self::NoRoom | Self::OtherKey | Self::Elsewhere => StatusCode::CONFLICT,
            Self::BadMessage => StatusCode::UNPROCESSABLE_ENTITY,
            Self::TooManyMoves | Self::TooManyAsks | Self::TooManyTries => StatusCode::TOO_MANY_REQUESTS,
            Self::Unavailable => StatusCode::SERVICE_UNAVAILABLE,
        }
    }

    /// In English and in Chinese. The page has these too, so none holds markup.
    pub fn words(self) -> (&'static str, &'static str) {
        match self {
            Self::Moved => ("Done. Your key now works from this address.", "已完成，你的密钥现在可以在此地址使用。"),
            Self::Unchanged => ("This address is allowed already. Nothing was changed.", "此地址已被放行，无需变更。"),
            Self::BadPass => (
                "This pass is not valid. It is not your API key; and it may have been replaced or revoked.",
                "通行码无效。通行码不是 API 密钥；它也可能已被更换或吊销。",
            ),
            Self::KeyBanned => {
                ("This key is banned. Only an administrator can lift that.", "此密钥已被封禁，只有管理员可以解除。")
            }
            Self::TooManyMoves => (
                "The moves for 24 hours are used up. Try later, or ask the administrator.",
                "24 小时内的迁移次数已用完。请稍后再试，或联系管理员。",
            ),
            Self::NoRoom => {
                ("There is no room for another address. Ask the administrator.", "地址数量已达上限，请联系管理员。")
            }
            Self::OtherKey => (
                "This pass is for another key than the one that was refused. Nothing was changed.",
                "此通行码属于另一个密钥，而不是被拒绝的那个，因此未做任何变更。",
            ),
            Self::Elsewhere => (
                "Use the pass on the device that was refused, with the command below. Nothing was changed.",
                "请在被拒绝的那台设备上运行下面的命令来使用通行码。未做任何变更。",
            ),
            Self::DeviceAllowed => {
                ("The device is allowed now. Try your request again.", "该设备已放行，请重新发起请求。")
            }
            Self::NotAsked => ("Nobody has asked for this address.", "尚未为此地址提交申请。"),
            Self::Waiting => ("Your request is waiting for an administrator.", "申请已提交，正在等待管理员处理。"),
            Self::Allowed => ("The address is allowed now. Try your request again.", "该地址已放行，请重新发起请求。"),
            Self::Declined => ("An administrator has declined the request.", "管理员没有批准此申请。"),
            Self::BadLink => (
                "This link has expired or is incomplete. Send your request again to get a new one.",
                "此链接已过期或不完整。重新发起请求即可获得新链接。",
            ),
            Self::BadMessage => ("Write a message of 1 to 280 characters.", "请填写 1 到 280 个字的留言。"),
            Self::TooManyAsks => (
                "Too many requests are waiting already. Please contact the administrator directly.",
                "待处理的申请过多，请直接联系管理员。",
            ),
            Self::TooManyTries => {
                ("Too many tries from this address. Wait a minute.", "此地址尝试次数过多，请一分钟后再试。")
            }
            Self::ClientAddressUnknown => (
                "The proxy in front of this service did not pass on your address. Tell the administrator.",
                "本服务的前置代理没有传递你的地址，请告知管理员。",
            ),
            Self::NotARouter => {
                ("This address is for routers, not browsers.", "此地址供路由器使用，不能在浏览器中打开。")
            }
            Self::NotFound => ("There is nothing at this path.", "此路径不存在。"),
            Self::WrongMethod => ("This path takes another method.", "此路径不支持该请求方法。"),
            Self::Unavailable => ("This cannot be done right now. Try again shortly.", "暂时无法处理，请稍后重试。"),
        }
    }

    /// `pass_for` is the masked key or the `@name` of a pass that was used.
    pub fn in_json(self, caller: IpAddr, language: Language, pass_for: &str) -> Response<Bytes> {
        let (english, chinese) = self.words();
        let mut body = json!({ "code": self.code(), "detail": language.pick(english, chinese), "address": caller });
        if !pass_for.is_empty() {
            body["pass_for"] = pass_for.into();
        }
        let mut response = with_type("application/json", self.status(), format!("{body}\n"));
        let header = match self {
            Self::BadPass => Some((WWW_AUTHENTICATE, HeaderValue::from_static("Bearer"))),
            Self::TooManyTries => Some((RETRY_AFTER, HeaderValue::from(MINUTE.as_secs()))),
            Self::Unavailable => Some((RETRY_AFTER, HeaderValue::from_static("1"))),
            _ => None,
        };
        response.headers_mut().extend(header);
        response
    }
}

pub fn plain_text(status: StatusCode, line: impl Display) -> Response<Bytes> {
    with_type("text/plain; charset=utf-8", status, format!("{line}\n"))
}

pub fn with_type(content_type: &'static str, status: StatusCode, body: String) -> Response<Bytes> {
    let mut response = Response::new(Bytes::from(body));
    *response.status_mut() = status;
    response.headers_mut().insert(CONTENT_TYPE, HeaderValue::from_static(content_type));
    response
}
