// The wording of the dashboard's warnings. The server writes its advice in English only.
import type { Warning } from '../api/types';
import { counted, formatMoment } from '../locale/format';
import { translated } from '../locale/language';

type Wording = Record<Warning['code'], { title: string; advice?: (subject: string) => string }>;

const wording = translated<Wording>(
  {
    shared_private_address: { title: 'Many keys are bound to one private address' },
    replica_behind: { title: 'A replica is behind' },
    replica_outdated: { title: 'A replica is too old for plans and devices' },
    events_dropped: { title: 'Events are being dropped' },
    webhook_failing: { title: 'Alerts are not being delivered' },
    webhook_format: { title: 'The alert format does not fit the webhook' },
    orphaned_tokens: { title: 'Former admins still have API tokens' },
    fail_open: { title: 'Fail-open is in use' },
    monitor_mode: { title: 'Monitor mode is on' },
    served_without_key: { title: 'The gateway served a request that had no key' },
    gateway_unreachable: { title: 'The gateway does not answer' },
    gateway_is_sentinel: { title: 'The gateway’s address leads back to Sentinel' },
    cdn_edge_address: { title: 'Keys may be binding to a CDN’s address' },
    docker_bridge_address: { title: 'Keys may be binding to Docker’s address' },
    shared_ipv6_network: {
      title: 'Keys are bound to a network that strangers share',
      advice: (network) =>
        `Unrelated clients arrive from ${network}, so a key that is bound to it works for all of them. Unbind those keys, or narrow their rules.`,
    },
    history_lost: {
      title: 'The database has lost recent changes',
      advice: (time) =>
        `This was noticed on ${formatMoment(time)}, and follows a restore or a failover to a standby that was behind. Repeat the bans and rule changes from just before then.`,
    },
    clock_jumped: {
      title: 'The clock has jumped',
      advice: (days) =>
        `The control plane’s clock is ${counted(Number(days), 'day')} from where it was, or Sentinel was down that long. Nothing is archived or pruned until you correct the clock, or confirm that it is right.`,
    },
    trusts_everyone: { title: 'Any client can claim any address' },
    geoip_file_unusable: { title: 'A GeoIP file cannot be used' },
    unknown_first_use_network: {
      title: 'First use is limited to a network that does not exist',
      advice: (name) =>
        `first_use_networks names ${name}, but no network has that name, so no key can bind from there. Create the network, or correct the setting.`,
    },
    database_unwritable: {
      title: 'The database cannot be written',
      advice: (cause) =>
        `No key can bind, and no change or login is saved. Is the disk full? The cause: ${cause}`,
    },
    gateway_sync_failing: {
      title: 'Owners cannot be read from the gateway',
      advice: (cause) =>
        `The facts that were last read stand, and traffic is not affected. The cause: ${cause}`,
    },
    used_around_sentinel: {
      title: 'Keys were used without passing through Sentinel',
      advice: (keys) =>
        `In the last 24 hours, the gateway charged these keys for use that did not pass through Sentinel: ${keys}. No binding protects such use. Check first that the gateway’s own port is closed.`,
    },
  },
  {
    shared_private_address: {
      title: '大量密钥绑定到了同一个内网地址',
      advice: (address) =>
        `如果 ${address} 是反向代理或 Docker 的 NAT，这些绑定起不到保护作用：请先设置 TRUSTED_PROXY_IPS，再解绑这些密钥。`,
    },
    replica_behind: {
      title: '有副本尚未同步',
      advice: (names) =>
        `这些副本已断开或落后，可能较晚收到变更：${names}。请检查它们的日志，以及与控制平面的连接。`,
    },
    replica_outdated: {
      title: '有副本版本过旧',
      advice: (names) =>
        `这些副本仍会执行地址规则和封禁，但不支持方案和设备设置：${names}。请升级它们。`,
    },
    events_dropped: {
      title: '有事件被丢弃',
      advice: (names) => `这些副本丢弃过事件，统计数字因此偏低：${names}。请检查 NATS 和控制平面。`,
    },
    webhook_failing: {
      title: '告警未能送达',
      // The cause is often the receiver's own words.
      advice: (cause) => `Webhook 调用失败，告警正在排队等待：${cause}`,
    },
    webhook_format: {
      title: '告警格式与 Webhook 不匹配',
      advice: (kind) => `该 Webhook 地址需要另一种格式：请将 alert_webhook_kind 设为 ${kind}。`,
    },
    orphaned_tokens: {
      title: '前管理员仍持有 API 令牌',
      advice: (owners) => `以下人员已不是管理员，但其令牌仍然有效：${owners}。请吊销这些令牌。`,
    },
    fail_open: {
      title: '已启用故障放行',
      advice: () => '故障期间，无法校验的密钥会被直接转发。如已发生，次数见“副本”面板。',
    },
    monitor_mode: {
      title: '监控模式已开启',
      advice: () => '地址不符的请求只会被记录，仍然照常转发。',
    },
    served_without_key: {
      title: '网关处理了未带密钥的请求',
      advice: (path) =>
        `Sentinel 在 ${path} 的请求中没有找到密钥，网关却正常响应了，这类请求不受绑定保护。请在 EXTRA_KEY_HEADERS 或 EXTRA_KEY_PARAMETERS 中指明密钥的位置；如果这是网关自己的控制台，请把路径加入 OPEN_PATHS；也可以在设置中开启“必须携带密钥”。`,
    },
    gateway_unreachable: {
      title: '网关没有响应',
      advice: (url) =>
        `无法连接 ${url}。请启动网关，或修正 DOWNSTREAM_URL。注意：在容器中，127.0.0.1 指的是容器自身。`,
    },
    gateway_is_sentinel: {
      title: '网关地址指回了 Sentinel',
      advice: (url) =>
        `${url} 指向 Sentinel 自身，请求因此陷入循环。请把 DOWNSTREAM_URL 设为网关本身的地址。`,
    },
    cdn_edge_address: {
      title: '密钥可能绑定到了 CDN 节点',
      advice: (address) =>
        `有密钥来自 ${address}，而 CDN 请求头给出的是另一个客户端地址。如果 Sentinel 确实位于该 CDN 之后，请把 CDN 公布的网段填入 TRUSTED_PROXY_IPS、请求头名称填入 CLIENT_IP_HEADER，再解绑这些密钥。否则该请求头是伪造的，请勿信任。`,
    },
    docker_bridge_address: {
      title: '密钥可能绑定到了 Docker 网桥',
      advice: (address) =>
        `有密钥来自 ${address}，疑似 Docker 网桥。若是如此，所有客户端共用这一个地址，绑定起不到保护作用：请改用 host 网络，或在前面加一层代理并填入 TRUSTED_PROXY_IPS，再解绑这些密钥。`,
    },
    shared_ipv6_network: {
      title: '有密钥绑定到了公用网段',
      advice: (network) =>
        `互不相干的客户端都会来自 ${network}，绑定到该网段的密钥对他们全都有效。请解绑这些密钥，或缩小其规则的范围。`,
    },
    history_lost: {
      title: '数据库丢失了近期的更改',
      advice: (time) =>
        `该问题发现于 ${formatMoment(time)}，通常是从备份恢复或切换到落后的备库所致。请重做此前不久的封禁和规则修改。`,
    },
    clock_jumped: {
      title: '时钟发生了跳变',
      advice: (days) =>
        `控制平面的时钟跳变了 ${days} 天，或 Sentinel 停机了这么久。在校正时钟或确认时钟无误之前，归档和清理都会暂停。`,
    },
    trusts_everyone: {
      title: '任何客户端都能冒充任意地址',
      advice: (names) =>
        `TRUSTED_PROXY_IPS 包含了所有地址${names && `（副本：${names}）`}，客户端可以在请求头中随意声明来源，绑定起不到保护作用。请只填写你自己的代理地址。`,
    },
    geoip_file_unusable: {
      title: '有 GeoIP 文件无法使用',
      advice: (cause) =>
        `GEOIP_FILES 中有文件无法读取，运营商和国家/地区信息可能缺失或过时：${cause}`,
    },
    unknown_first_use_network: {
      title: '允许首次使用的网络不存在',
      advice: (name) =>
        `first_use_networks 中写有 ${name}，但没有这个命名网络，密钥无法从那里首次绑定。请新建该网络，或修正设置。`,
    },
    database_unwritable: {
      title: '数据库无法写入',
      advice: (cause) => `密钥无法绑定，更改和登录也无法保存。请检查磁盘是否已满。原因：${cause}`,
    },
    gateway_sync_failing: {
      title: '无法从网关读取负责人信息',
      advice: (cause) => `上次读取的信息继续有效，请求转发不受影响。原因：${cause}`,
    },
    used_around_sentinel: {
      title: '有密钥绕过了 Sentinel',
      advice: (keys) =>
        `最近 24 小时内，网关对这些密钥计了费，但相应的请求没有经过 Sentinel：${keys}。这类请求不受绑定保护。请先确认网关自身的端口已经关闭。`,
    },
  },
);

export function describeWarning({ code, message, subject }: Warning) {
  // A tab left open over an upgrade may meet a code that it does not know.
  const known: Partial<Wording> = wording.value;
  return {
    title: known[code]?.title ?? code,
    description: known[code]?.advice?.(subject) ?? message,
  };
}
