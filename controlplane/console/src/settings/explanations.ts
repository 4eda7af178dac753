// Each runtime setting's label, and what it does in a line.
import { translated } from '../locale/language';
import type { SettingName } from './fields';

export const explanations = translated<Record<SettingName, [label: string, meaning: string]>>(
  {
    enforcement: [
      'Enforcement',
      'Monitor logs a wrong address or device and forwards the request anyway. Bans and limits still apply.',
    ],
    failsafe_mode: [
      'When a key cannot be checked',
      'During an outage, answer 503 for keys that a replica does not know, or forward them unchecked.',
    ],
    require_key: [
      'Require a key',
      'Answer 401 to a request that could run a model and carries no key. Off, the gateway decides.',
    ],
    auto_bind_slots: [
      'Networks per key',
      'How many networks a key may learn by use. Two suits an office and a home. If you raise it, the next address to use a key that follows this setting will be allowed.',
    ],
    slots_per: [
      'Count slots for',
      'By owner, networks and devices count over all of a person’s keys, so more keys gain nothing. A key with no owner counts alone.',
    ],
    bind_prefix_v4: [
      'IPv4 network size',
      'The prefix of a learned network: 32 is one address, 24 is a block of 256.',
    ],
    bind_prefix_v6: [
      'IPv6 network size',
      'The prefix of a learned network: 64 follows a device whose address rotates.',
    ],
    first_use_networks: [
      'Learn only from',
      'Keys bind by use only inside these networks or @names, one per line. Empty means anywhere.',
    ],
    roaming: [
      'Roaming',
      'A new address may take over a learned one that has gone quiet. So may a thief, until the owner is back. “Same provider” needs GEOIP_FILES. “Take turns” lets a key move at once wherever it goes, unless a request is still open at the former place.',
    ],
    roaming_quiet_seconds: [
      'Quiet time',
      'How long a learned address must go unused before another may take its place.',
    ],
    moves_per_day: [
      'Moves per day',
      'How often one key may move in 24 hours, by roaming and with its pass together.',
    ],
    device_limit: [
      'Devices per key',
      'Another device is refused, even at an allowed address. Codex, Claude Code, Gemini CLI and other clients each count apart. 0 is off.',
    ],
    unidentified_clients: [
      'Clients with no device id',
      'The coding agents send an id by themselves. Any other client can send X-Sentinel-Device.',
    ],
    device_travel_days: [
      'Travel',
      'A known device works from a new address, if it was at an allowed one within this time. 0 is off.',
    ],
    suspend_after_networks: [
      'Suspend after',
      'A key that is refused from this many networks in a day is banned for a while. A thief can cause that on purpose. 0 is off.',
    ],
    suspend_minutes: ['Suspend for', 'How long such a ban lasts. Monitor mode only reports it.'],
    self_service: [
      'Self-service',
      'A refusal links to a page where the holder can ask you, or move the key with a pass.',
    ],
    contact: [
      'Whom to ask',
      'Shown in refusals and on that page while self-service is on. Anyone can read it.',
    ],
    language: [
      'Language of refusals and alerts',
      'Error codes stay as they are. The holders’ page follows their browser.',
    ],
    key_rate_limit: ['Rate limit per key', 'Requests that one key may make in a window. 0 is off.'],
    ip_rate_limit: [
      'Rate limit per address',
      'Requests that one client address may make in a window. 0 is off.',
    ],
    rate_limit_window_seconds: [
      'Rate limit window',
      'The period that both rate limits count over.',
    ],
    key_concurrency_limit: [
      'Open requests per key',
      'Requests and streams that one key may have open at once. 0 is off.',
    ],
    rejected_keys_per_minute: [
      'Key guessing limit',
      'Different invalid keys that an address may try in a minute, on each replica. 0 is off.',
    ],
    alert_webhook_url: [
      'Webhook URL',
      'Where alerts are posted. It is masked once saved, as chat URLs hold a credential.',
    ],
    alert_webhook_kind: ['Webhook format', 'The kind of service behind that URL.'],
    alert_webhook_secret: [
      'Signing secret',
      'Signs generic (whsec_…), Feishu and DingTalk alerts. The others need none.',
    ],
    alert_events: ['Alert when', 'Only what is ticked is sent to the webhook.'],
    alert_threshold_count: [
      'Alert threshold',
      'How many intercepts of one key within the window raise an alert.',
    ],
    alert_threshold_seconds: ['Alert window', 'A key raises at most one alert in this period.'],
    archive_days: [
      'Archive idle bindings after',
      'An archived key binds anew on its next use. 0 is never.',
    ],
    log_retention_days: [
      'Keep intercepts for',
      'Older ones are deleted, and so are the audit log and the archived bindings of that age. 0 keeps them for ever.',
    ],
    activity_days: [
      'Keep activity for',
      'Hourly counts of where, and by which device, each key was used. 0 records nothing.',
    ],
  },
  {
    enforcement: ['执行模式', '监控模式只记录地址或设备不符的请求并照常转发，封禁和限额仍然生效。'],
    failsafe_mode: ['无法校验密钥时', '故障期间，对副本不认识的密钥返回 503，或不经检查直接转发。'],
    require_key: ['必须携带密钥', '对可能调用模型却未携带密钥的请求返回 401。关闭时交由网关处理。'],
    auto_bind_slots: [
      '每个密钥的网段数',
      '密钥通过使用可自动学习的网段数量。公司加家里可设为 2。调高后，对跟随此设置的密钥，下一个使用它的地址将被允许。',
    ],
    slots_per: [
      '名额计算方式',
      '按负责人计算时，同一个人的所有密钥共用网段和设备名额，多建密钥也不会多出名额。没有负责人的密钥单独计算。',
    ],
    bind_prefix_v4: [
      'IPv4 网段大小',
      '自动学习网段的前缀长度：32 为单个地址，24 为相邻的 256 个地址。',
    ],
    bind_prefix_v6: ['IPv6 网段大小', '自动学习网段的前缀长度：64 可以适应地址定期变化的设备。'],
    first_use_networks: [
      '仅从这些网段学习',
      '密钥只能在这些网段内自动绑定，每行一个，可用 @名称。留空表示不限。',
    ],
    roaming: [
      '漫游',
      '自动学习的地址闲置后，新地址可以接替它。盗用者同样可以，直到原地址再次使用。“同一运营商”需要配置 GEOIP_FILES。“轮流使用”不必等待闲置，只要原地址没有进行中的请求即可换到任何地方。',
    ],
    roaming_quiet_seconds: ['闲置时长', '自动学习的地址需闲置多久，才能被其他地址接替。'],
    moves_per_day: [
      '每日迁移次数',
      '单个密钥在 24 小时内最多可迁移的次数，漫游和凭通行码迁移合并计算。',
    ],
    device_limit: [
      '每个密钥的设备数',
      '超出上限的设备即使来自允许的地址也会被拒绝。Codex、Claude Code、Gemini CLI 和其他客户端分别计数。0 为关闭。',
    ],
    unidentified_clients: [
      '没有设备标识的客户端',
      '编程助手会自动发送设备标识，其他客户端可通过 X-Sentinel-Device 请求头发送。',
    ],
    device_travel_days: [
      '设备异地使用',
      '已知设备只要在这段时间内到过允许的地址，就可以直接在新地址使用。0 为关闭。',
    ],
    suspend_after_networks: [
      '自动封禁阈值',
      '密钥一天内在这么多个网段被拦截后，会被临时封禁。盗用者也可能故意触发。0 为关闭。',
    ],
    suspend_minutes: ['自动封禁时长', '到期后自动解封。监控模式下只报告，不封禁。'],
    self_service: [
      '自助服务',
      '拒绝信息中会附带链接，持有人可在该页面提交申请，或凭通行码迁移密钥。',
    ],
    contact: ['联系方式', '开启自助服务后，显示在拒绝信息和自助页面中，任何人都能看到。'],
    language: ['拒绝信息和告警的语言', '错误码保持不变。自助页面的语言跟随持有人的浏览器。'],
    key_rate_limit: ['每个密钥的速率限制', '单个密钥在一个窗口内可发起的请求数。0 为关闭。'],
    ip_rate_limit: ['每个地址的速率限制', '单个客户端地址在一个窗口内可发起的请求数。0 为关闭。'],
    rate_limit_window_seconds: ['速率限制窗口', '以上两项速率限制的统计时长。'],
    key_concurrency_limit: ['每个密钥的并发数', '单个密钥可同时进行的请求和流的数量。0 为关闭。'],
    rejected_keys_per_minute: [
      '密钥猜测限制',
      '单个地址每分钟在每个副本上可尝试的不同无效密钥数。0 为关闭。',
    ],
    alert_webhook_url: ['Webhook 地址', '告警的接收地址。群机器人地址含有凭据，保存后会被遮盖。'],
    alert_webhook_kind: ['Webhook 格式', '该地址对应的服务类型。'],
    alert_webhook_secret: [
      '签名密钥',
      '用于通用格式（whsec_…）、飞书和钉钉的签名，其他格式不需要。',
    ],
    alert_events: ['告警事件', '只有勾选的事件才会发送到 Webhook。'],
    alert_threshold_count: ['告警阈值', '同一密钥在窗口内被拦截多少次后触发告警。'],
    alert_threshold_seconds: ['告警窗口', '同一密钥在这段时间内最多告警一次。'],
    archive_days: ['闲置多久后归档', '归档后的密钥会在下次使用时重新绑定。0 为永不归档。'],
    log_retention_days: [
      '拦截记录保留时长',
      '更早的拦截记录会被删除，同样久远的审计日志和已归档的绑定也会一并删除。0 为永久保留。',
    ],
    activity_days: ['使用记录保留时长', '按小时统计每个密钥的使用地点和设备。0 为不记录。'],
  },
);
