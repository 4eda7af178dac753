//! The names that people, the console and gateways give to columns.

/// Each column under the name that an export gives it, with the other names that are as good. Names are reduced to
/// lower-case letters and digits.
const COLUMNS: [(&str, &[&str]); 26] = [
    ("key", &["apikey", "token", "密钥", "令牌", "api密钥"]),
    (
        "allowed_ips",
        &["allowedip", "ip", "ips", "ipaddress", "ipaddresses", "address", "addresses", "boundip", "ip地址", "地址"],
    ),
    ("owner", &[]),
    ("note", &["notes", "comment", "remark", "备注"]),
    ("binding_mode", &["mode", "模式"]),
    ("status", &["状态"]),
    ("roaming", &[]),
    ("entries", &[]),
    ("plan", &["方案", "套餐"]),
    ("max_ips", &[]),
    ("rate_limit", &[]),
    ("concurrency_limit", &[]),
    ("request_count", &[]),
    ("created_at", &[]),
    ("first_used_at", &[]),
    ("last_used_at", &[]),
    ("last_noticed_at", &[]),
    ("token_display", &[]),
    ("key_id", &[]),
    ("installation", &[]),
    ("deleted_at", &[]),
    ("gateway_user", &[]),
    ("gateway_email", &[]),
    ("gateway_group", &[]),
    ("gateway_key_name", &[]),
    ("gateway_state", &[]),
];

/// Names that give way to those above, and each to the ones before it.
const LESSER: [(&str, &str); 14] = [
    ("key", "secret secretkey apitoken apisecret accesstoken virtualkey api令牌 秘钥 key值"),
    (
        "allowed_ips",
        "allowedfrom 允许的来源 允许来源 allowips allowedaddresses allowlist whitelist ipallowlist \
         ipwhitelist ip白名单 白名单 绑定ip 允许的ip ip限制 cidr network networks subnet 网段",
    ),
    (
        "owner",
        "所有者 持有人 持有者 归属人 使用人 使用者 负责人 holder 姓名 fullname username 用户名 user 用户 employee 员工 \
         person displayname email useremail 邮箱",
    ),
    (
        "note",
        "comments remarks description 说明 描述 用途 purpose label tokenname keyname keyalias 令牌名称 \
         密钥名称",
    ),
    // An owner, unless another column is.
    ("name", "name 名字 名称"),
    ("binding_mode", "绑定模式"),
    ("roaming", "漫游"),
    ("max_ips", "networksitmayhold 网段数量上限"),
    ("rate_limit", "requestsperwindow 每窗口请求数"),
    ("concurrency_limit", "openrequests 并发请求数"),
    ("request_count", "requests 请求数"),
    ("created_at", "created 创建时间"),
    ("first_used_at", "firstused 首次使用"),
    ("last_used_at", "lastused 最近使用"),
];

/// What a heading may stand for.
#[derive(Clone, Copy)]
pub struct Meaning {
    pub column: &'static str,
    /// Of two headings for one column, the one with the lower rank is read.
    pub rank: usize,
}

pub fn meaning(heading: &str) -> Option<Meaning> {
    let heading = reduce(heading);
    let is_it = |name: &str, others: &[&str]| {
        name.split('_').flat_map(str::chars).eq(heading.chars()) || others.contains(&heading.as_str())
    };
    let proper = COLUMNS.into_iter().find(|(name, others)| is_it(name, others));
    proper.map(|(column, _)| Meaning { column, rank: 0 }).or_else(|| {
        LESSER.into_iter().find_map(|(column, names)| {
            Some(Meaning { column, rank: 1 + names.split(' ').position(|name| name == heading)? })
        })
    })
}

pub fn column(heading: &str) -> Option<&'static str> {
    meaning(heading).map(|meaning| meaning.column)
}

/// Whether these are the columns of the table `tokens` of New API or one-api.
pub fn are_gateways<'a>(headings: impl Iterator<Item = &'a str>) -> bool {
    let headings: Vec<_> = headings.map(reduce).collect();
    let has = |names: &[&str]| headings.iter().any(|heading| names.contains(&heading.as_str()));
    has(&["allowips", "remainquota", "unlimitedquota", "expiredtime", "accessedtime"])
        || (has(&["userid"]) && has(&["id", "deletedat"]))
}

/// Whether it is New API's or one-api's name for a token's own allow-list.
pub fn is_holders_list(heading: &str) -> bool {
    ["allowips", "subnet"].contains(&reduce(heading).as_str())
}

fn reduce(text: &str) -> String {
    text.to_lowercase().replace(|c: char| !c.is_alphanumeric(), "")
}
