//! Alerts in words, for chat services.

use std::mem::discriminant;

use sentinel_shared::holder::MAX_MESSAGE_CHARS;

use super::context::Context;
use crate::model::{
    Alert, AlertedKey, Ask, Clash, DeviceCopied, HistoryLost, Intercepted, Learned, QueuedAlert, Suspended, UsedAround,
};
use crate::settings::WebhookKind;

const SHOWN_ADDRESSES: usize = 5;

/// As many alerts of the first one's kind as fit in one message, always at least one, and how many that is.
pub fn digest(context: &Context<'_>, alerts: &[QueuedAlert]) -> (String, usize) {
    // In bytes. Discord takes 2,000 characters, and WeCom 2,048 bytes.
    let room = if matches!(context.kind, WebhookKind::Discord | WebhookKind::Wecom) { 1900 } else { 3800 };
    let mut lines = String::new();
    let mut included = 0;
    let first = &alerts[0].alert;
    for queued in alerts.iter().take_while(|queued| discriminant(&queued.alert) == discriminant(first)) {
        let link = context.link(&queued.alert).map(|link| format!("\n{link}")).unwrap_or_default();
        let mut line = line(context, &queued.alert);
        // A message that the service rejects would hold up all the others.
        line.truncate(line.floor_char_boundary(room - link.len()));
        if included > 0 && lines.len() + line.len() + link.len() > room {
            break;
        }
        lines.extend([line, link]);
        included += 1;
    }
    let headline = context.language.pick(english_headline(first, included), chinese_headline(first, included));
    (format!("Key-IP Sentinel{}{headline}{lines}", context.language.pick(": ", "：")), included)
}

fn english_headline(alert: &Alert, count: usize) -> String {
    match alert {
        Alert::Intercepted(_) if count == 1 => "a key was intercepted".into(),
        Alert::Intercepted(_) => format!("{count} keys were intercepted"),
        Alert::Clash(_) if count == 1 => "two parties hold a key".into(),
        Alert::Clash(_) => format!("two parties hold each of {count} keys"),
        Alert::Ask(_) if count == 1 => "somebody asks for an address to be allowed".into(),
        Alert::Ask(_) => format!("{count} asks for an address to be allowed"),
        Alert::HistoryLost(_) => "the database has lost changes".into(),
        Alert::Learned(_) if count == 1 => "a key has a new address or device".into(),
        Alert::Learned(_) => format!("{count} new addresses or devices"),
        Alert::Suspended(_) if count == 1 => "a key was tried from too many networks".into(),
        Alert::Suspended(_) => format!("{count} keys were tried from too many networks"),
        Alert::DeviceCopied(_) if count == 1 => "a device's id was copied".into(),
        Alert::DeviceCopied(_) => format!("{count} devices' ids were copied"),
        Alert::UsedAround(_) if count == 1 => "a key was used without passing Sentinel".into(),
        Alert::UsedAround(_) => format!("{count} keys were used without passing Sentinel"),
    }
}

fn chinese_headline(alert: &Alert, count: usize) -> String {
    match alert {
        Alert::Intercepted(_) => format!("{count} 个密钥的请求被拦截"),
        Alert::Clash(_) => format!("{count} 个密钥正被两方同时使用"),
        Alert::Ask(_) => format!("收到 {count} 条地址放行申请"),
        Alert::HistoryLost(_) => "数据库丢失了部分变更".into(),
        Alert::Learned(_) => format!("密钥新增了 {count} 个地址或设备"),
        Alert::Suspended(_) => format!("{count} 个密钥被过多网络尝试使用"),
        Alert::DeviceCopied(_) => format!("{count} 台设备的标识被复制"),
        Alert::UsedAround(_) => format!("{count} 个密钥绕过 Sentinel 被使用"),
    }
}

fn line(context: &Context<'_>, alert: &Alert) -> String {
    match alert {
        Alert::Intercepted(alert) => intercepted_line(context, alert),
        Alert::Clash(clash) => clash_line(context, clash),
        Alert::Ask(ask) => ask_line(context, ask),
        Alert::HistoryLost(lost) => lost_line(context, lost),
        Alert::UsedAround(used) => used_around_line(context, used),
        Alert::Learned(learned) => learned_line(context, learned),
        Alert::Suspended(suspended) => suspended_line(context, suspended),
        Alert::DeviceCopied(copied) => copied_line(context, copied),
    }
}

fn intercepted_line(context: &Context<'_>, alert: &Intercepted) -> String {
    let (kind, language) = (context.kind, context.language);
    let shown = alert.addresses.iter().take(SHOWN_ADDRESSES);
    let mut addresses: Vec<_> =
        shown.map(|offender| format!("{} ({})", located(context, &offender.address), offender.count)).collect();
    let more = alert.address_count.saturating_sub(addresses.len());
    if more > 0 {
        addresses.push(language.pick(format!("{more} more"), format!("另有 {more} 个地址")));
    }
    let rule = if alert.bound_ip.is_empty() {
        language.pick("not bound", "未绑定").into()
    } else {
        format!("{} {}", language.pick("bound to", "绑定于"), plain(kind, &alert.bound_ip, 150))
    };
    let key = key(kind, &alert.key);
    let (count, seconds, addresses) = (alert.count, alert.window_seconds, addresses.join(language.pick(", ", "、")));
    language.pick(
        format!("\n{key}, {rule}: {count} attempts within {seconds} s from {addresses}"),
        format!("\n{key}，{rule}：{seconds} 秒内尝试了 {count} 次，来自 {addresses}"),
    )
}

fn clash_line(context: &Context<'_>, clash: &Clash) -> String {
    let key = key(context.kind, &clash.key);
    let (returned, newcomer) = (located(context, &clash.returned), located(context, &clash.newcomer));
    context.language.pick(
        format!(
            "\n{key}: {returned} took its slot back while {newcomer} was using it. The key no longer roams, \
             and should be replaced."
        ),
        format!("\n{key}：{newcomer} 仍在使用时，{returned} 取回了原来的名额。此密钥已停止漫游，建议更换。"),
    )
}

fn ask_line(context: &Context<'_>, ask: &Ask) -> String {
    let (key, address) = (key(context.kind, &ask.key), located(context, &ask.address));
    let device = ask
        .device
        .as_ref()
        .map(|device| context.language.pick(format!("the device {device} at "), format!("设备 {device}，地址 ")));
    let address = device.unwrap_or_default() + &address;
    // A stranger's link must not look like ours. It comes last, so that it cannot pose as the rest of the line.
    let message = plain(context.kind, &unlinked(&ask.unverified_message), MAX_MESSAGE_CHARS);
    context.language.pick(
        format!("\n{key}, from {address}. Unverified, since anybody with the key can write it: {message}"),
        format!("\n{key}，来自 {address}。以下留言未经核实，任何持有此密钥的人都能填写：{message}"),
    )
}

fn learned_line(context: &Context<'_>, learned: &Learned) -> String {
    let (key, address) = (key(context.kind, &learned.key), located(context, &learned.address));
    let client = plain(context.kind, &learned.client, 40);
    match &learned.device {
        Some(device) => context.language.pick(
            format!("\n{key}: the device {device}, {client}, took a slot from {address}"),
            format!("\n{key}：设备 {device}（{client}）从 {address} 占用了一个名额"),
        ),
        None => context
            .language
            .pick(format!("\n{key}: {address} took a slot"), format!("\n{key}：{address} 占用了一个名额")),
    }
}

fn suspended_line(context: &Context<'_>, Suspended { key: alerted, evidence }: &Suspended) -> String {
    let (key, count, language) = (key(context.kind, alerted), evidence.network_count, context.language);
    let until = evidence.until.format("%Y-%m-%d %H:%M UTC");
    let outcome = if evidence.enforced {
        language.pick(format!("It is banned until {until}."), format!("已封禁至 {until}。"))
    } else {
        language.pick("In monitor mode it is not banned.", "当前为监控模式，未封禁。").into()
    };
    let networks: Vec<_> =
        evidence.networks.iter().take(SHOWN_ADDRESSES).map(|network| located(context, network)).collect();
    let networks = networks.join(language.pick(", ", "、"));
    language.pick(
        format!("\n{key}: refused from {count} networks within a day, such as {networks}. {outcome}"),
        format!("\n{key}：一天内有 {count} 个网络被拒绝，例如 {networks}。{outcome}"),
    )
}

fn copied_line(context: &Context<'_>, copied: &DeviceCopied) -> String {
    let (key, device, client) =
        (key(context.kind, &copied.key), &copied.device, plain(context.kind, &copied.client, 40));
    let [one, other] = copied.addresses.each_ref().map(|address| located(context, address));
    context.language.pick(
        format!(
            "\n{key}: the device {device}, {client}, was at {one} and {other} at once, and not for the first time. \
             It no longer travels, and the key should be replaced."
        ),
        format!("\n{key}：设备 {device}（{client}）多次同时出现在两处，最近一次是 {one} 和 {other}。该设备已不能异地使用，建议更换密钥。"),
    )
}

fn used_around_line(context: &Context<'_>, used: &UsedAround) -> String {
    let (key, time) = (key(context.kind, &used.key), used.charged_before.format("%Y-%m-%d %H:%M UTC"));
    context.language.pick(
        format!(
            "\n{key}: the gateway charged it shortly before {time}, and Sentinel had served nothing on it. Check \
             first that clients cannot reach the gateway's own port."
        ),
        format!("\n{key}：网关在 {time} 前不久对它计了费，但 Sentinel 没有转发过它的请求。请先确认客户端无法直接访问网关自己的端口。"),
    )
}

/// Chat clients make a link of a bare host name too.
fn unlinked(text: &str) -> String {
    let text = text.replace("://", "：//");
    let is_in_name = |at: usize| text[at + 1..].starts_with(char::is_alphabetic);
    text.char_indices().map(|(at, c)| if c == '.' && is_in_name(at) { '·' } else { c }).collect()
}

fn lost_line(context: &Context<'_>, lost: &HistoryLost) -> String {
    let (revision, witness) = (lost.remembered_revision, plain(context.kind, &lost.witness, 100));
    context.language.pick(
        format!(
            "\nRevision {revision} is gone, though {witness} remembers it. After a failover or a restore, repeat the \
             latest bans and changes of rules."
        ),
        format!(
            "\n{witness} 记得修订 {revision}，但数据库中已经没有。故障切换或恢复备份后，请重做最近的封禁和规则变更。"
        ),
    )
}

/// An address, with its provider and country if they are known.
fn located(context: &Context<'_>, address: &str) -> String {
    let Some(place) = context.place(address) else { return address.into() };
    let facts = [place.asn.map(|number| format!("AS{number}")), place.provider, place.country];
    let facts: Vec<_> = facts.iter().flatten().map(|fact| plain(context.kind, fact, 40)).collect();
    format!("{address} [{}]", facts.join(", "))
}

fn key(kind: WebhookKind, key: &AlertedKey) -> String {
    let mut about = vec![(key.owner.clone().unwrap_or_default(), 50), (key.note.clone(), 100)];
    if let Some(facts) = &key.gateway {
        about.retain(|(text, _)| *text != facts.user);
        // The holder wrote them.
        about.extend([&facts.user, &facts.email, &facts.group, &facts.key_name].map(|text| (unlinked(text), 40)));
    }
    let about = about.iter().filter(|(text, _)| !text.is_empty());
    let about: Vec<_> = about.map(|(text, most)| plain(kind, text, *most)).collect();
    let display = plain(kind, &key.token_display, 32);
    if about.is_empty() { display } else { format!("{display} ({})", about.join("; ")) }
}

/// Somebody's text, on one line, unable to become a mention, a link's label or other markup.
fn plain(kind: WebhookKind, text: &str, most: usize) -> String {
    let mut plain = String::new();
    for c in shorten(text, most).chars() {
        match (kind, c) {
            _ if c.is_control() || matches!(c, '\u{2028}'..='\u{202e}' | '\u{2066}'..='\u{2069}') => plain.push(' '),
            (WebhookKind::Slack, '&') => plain.push_str("&amp;"),
            (WebhookKind::Slack, '<') => plain.push_str("&lt;"),
            (WebhookKind::Slack, '>') => plain.push_str("&gt;"),
            (WebhookKind::Discord, '\\' | '*' | '_' | '~' | '`' | '|' | '<' | '>' | '[' | ']' | '#') => {
                plain.extend(['\\', c])
            }
            // These services have no escapes in plain text, so look-alikes stand in.
            (_, '<') => plain.push('＜'),
            (_, '>') => plain.push('＞'),
            (_, '@') => plain.push('＠'),
            (WebhookKind::Feishu, '[') => plain.push('［'),
            _ => plain.push(c),
        }
    }
    plain
}

fn shorten(text: &str, most: usize) -> String {
    text.char_indices().nth(most).map_or_else(|| text.into(), |(end, _)| format!("{}...", &text[..end]))
}

#[cfg(test)]
mod tests {
    use sentinel_shared::policy::Language;
    use serde_json::json;

    use super::*;
    use crate::geo::Geo;
    use crate::model::Offender;

    fn digest_in(language: Language, kind: WebhookKind, alerts: &[QueuedAlert]) -> (String, usize) {
        digest(&Context { kind, language, console_url: Some("https://example.com"), geo: &Geo::start(&[]) }, alerts)
    }

    #[test]
    fn an_ask_is_marked_stays_on_its_line_and_holds_no_link_but_ours() {
        let ask = json!({"type": "key.asked", "data": {
            "binding_id": 7, "token_display": "sk-ab...yz", "owner": "", "note": "", "address": "192.0.2.1",
            "unverified_message": "@all\nhttps://example.org\u{2028}<b>",
        }});
        let asks =
            [QueuedAlert { id: 0, message_id: String::new(), at: 0, alert: serde_json::from_value(ask).unwrap() }];
        for (language, mark) in [(Language::English, "Unverified"), (Language::Chinese, "未经核实")] {
            let (text, _) = digest_in(language, WebhookKind::Feishu, &asks);
            let end = "＠all https：//example·org ＜b＞\nhttps://example.com/admin/ui/bindings?binding=7";
            assert!(text.contains(mark) && text.ends_with(end), "{text}");
        }
    }

    #[test]
    fn text_never_becomes_a_mention() {
        let text = "<!channel> & <at id=all>\n*@everyone*";
        assert_eq!(plain(WebhookKind::Slack, text, 99), "&lt;!channel&gt; &amp; &lt;at id=all&gt; *＠everyone*");
        assert_eq!(plain(WebhookKind::Discord, text, 99), r"\<!channel\> & \<at id=all\> \*＠everyone\*");
        assert_eq!(plain(WebhookKind::Wecom, text, 99), "＜!channel＞ & ＜at id=all＞ *＠everyone*");
    }

    #[test]
    fn a_digest_holds_one_kind() {
        let queued = |alert: serde_json::Value| QueuedAlert {
            id: 0,
            message_id: String::new(),
            at: 0,
            alert: serde_json::from_value(alert).unwrap(),
        };
        let lost = json!({"type": "history.lost", "data": {"witness": "replica <b>", "remembered_revision": 7}});
        let intercepted = json!({"type": "key.intercepted", "data": {
            "token_display": "sk-ab...yz", "note": "", "bound_ip": "", "count": 1, "window_seconds": 60,
            "addresses": [], "address_count": 0,
        }});
        let (text, included) = digest_in(
            Language::English,
            WebhookKind::Slack,
            &[queued(lost.clone()), queued(intercepted), queued(lost)],
        );
        assert!(included == 1 && text.contains("replica &lt;b&gt;") && !text.contains("intercepted"), "{text}");
    }

    #[test]
    fn a_digest_of_the_longest_alerts_fits_the_smallest_limit() {
        let address = "2001:db8:ffff:ffff:ffff:ffff:ffff:ffff";
        let alert = || Intercepted {
            key: AlertedKey {
                token_display: "<".repeat(32),
                owner: Some("🔑".repeat(200)),
                note: "🔑".repeat(1000),
                ..AlertedKey::default()
            },
            bound_ip: address.repeat(1024),
            count: i64::MAX,
            window_seconds: u32::MAX,
            addresses: (0..10).map(|_| Offender { address: address.into(), count: i64::MAX }).collect(),
            address_count: 99,
        };
        let alerts: Vec<_> = (0..9)
            .map(|id| QueuedAlert { id, message_id: String::new(), at: 0, alert: Alert::Intercepted(alert()) })
            .collect();
        let (text, included) = digest_in(Language::Chinese, WebhookKind::Wecom, &alerts);
        assert!(text.len() <= 2000 && included == 1, "{} bytes, {included} alerts", text.len());
    }
}
