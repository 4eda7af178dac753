// The refusals that leave no intercept, by the code in a pasted error: their cause and their remedy.
import { translated } from '../locale/language';

const english = {
  malformed_key: [
    'The key is malformed',
    'It has a character that no key has, such as an invisible space, or the request has too many keys. Have it copied again.',
  ],
  key_required: [
    'The request had no valid key',
    '“Require a key” is on. If the client does send a good one, name its place in EXTRA_KEY_HEADERS or EXTRA_KEY_PARAMETERS.',
  ],
  pass_misplaced: [
    'That is a pass, not a key',
    'A pass only moves a key, and the client needs the key itself. If others may have seen the pass, replace it on the key’s page.',
  ],
  client_address_unknown: [
    'Your proxy did not pass on the client’s address',
    'Compare the headers that it sets with CLIENT_IP_HEADER and TRUSTED_PROXY_IPS.',
  ],
  bad_request: [
    'The request could not be forwarded',
    'The error’s message names the flaw. It has to be corrected in the client.',
  ],
  body_too_large: [
    'The request was too large',
    'The client has to send less, unless you raise MAX_BODY_BYTES.',
  ],
  rate_limited: [
    'A rate limit was used up',
    'It is the key’s or the address’s. Both are in Settings, and a key can have its own.',
  ],
  too_many_concurrent: [
    'The key had too many requests open',
    'Raise “Open requests” in Settings, or on the key’s page.',
  ],
  too_many_rejected_keys: [
    'Too many invalid keys came from that address',
    'This passes within a minute. Look for a client there with wrong keys, or raise “Key guessing limit” in Settings.',
  ],
  gateway_unreachable: [
    'The gateway did not answer',
    'Check that it runs, and that DOWNSTREAM_URL leads to it.',
  ],
  gateway_timeout: [
    'The gateway stayed silent for too long',
    'Have the client stream the answer, or raise DOWNSTREAM_IDLE_TIMEOUT_SECONDS.',
  ],
  binding_unavailable: [
    'The key could not be checked',
    'A replica could not reach the control plane. Look at the dashboard’s warnings and replicas.',
  ],
  overloaded: [
    'A replica had too many connections open',
    'Add a replica, or raise its limit on open files.',
  ],
} satisfies Record<string, [string, string]>;

export type ErrorCode = keyof typeof english;

export const errorCodes = translated<Record<ErrorCode, [title: string, advice: string]>>(english, {
  malformed_key: [
    '密钥格式有误',
    '密钥中含有不该出现的字符（例如不可见的空格），或请求携带的密钥过多。请让对方重新复制。',
  ],
  key_required: [
    '请求没有携带有效的密钥',
    '“必须携带密钥”已开启。如果客户端确实发送了正确的密钥，请在 EXTRA_KEY_HEADERS 或 EXTRA_KEY_PARAMETERS 中指明位置。',
  ],
  pass_misplaced: [
    '这是通行码，不是密钥',
    '通行码只用于迁移密钥，客户端里应填写密钥本身。如果通行码可能已被他人看到，请在密钥详情中更换。',
  ],
  client_address_unknown: [
    '前置代理没有传递客户端地址',
    '请核对它设置的请求头与 CLIENT_IP_HEADER、TRUSTED_PROXY_IPS 是否一致。',
  ],
  bad_request: ['请求无法转发', '报错信息中写明了原因，需要在客户端修正。'],
  body_too_large: ['请求体过大', '请让客户端减少内容，或调高 MAX_BODY_BYTES。'],
  rate_limited: [
    '已达到速率限制',
    '可能是密钥的限制，也可能是地址的限制。两者都在设置中，密钥也可以单独设置。',
  ],
  too_many_concurrent: ['该密钥的并发请求过多', '可在设置或密钥详情中调高并发数。'],
  too_many_rejected_keys: [
    '该地址发来的无效密钥过多',
    '一分钟内会自动恢复。请排查那里是否有客户端填错了密钥，或在设置中调高“密钥猜测限制”。',
  ],
  gateway_unreachable: ['网关没有响应', '请确认网关正在运行，且 DOWNSTREAM_URL 指向它。'],
  gateway_timeout: [
    '网关响应超时',
    '请让客户端改用流式响应，或调高 DOWNSTREAM_IDLE_TIMEOUT_SECONDS。',
  ],
  binding_unavailable: [
    '暂时无法校验密钥',
    '副本当时无法连接控制平面。请查看概览中的警告和副本状态。',
  ],
  overloaded: ['副本的连接数过多', '请增加副本，或调高其打开文件数上限。'],
});

const PASS = /kispass[A-Za-z\d]{16}/;

export function findErrorCode(pasted: string): ErrorCode | undefined {
  if (PASS.test(pasted)) return 'pass_misplaced';
  // A code of one word is also an ordinary word, and other services' errors have it.
  const quoted = /\bcode\W+(\w+)/.exec(pasted)?.[1];
  const words = pasted.split(/\W+/).filter((word) => word.includes('_') || word === quoted);
  return words.find((word): word is ErrorCode => Object.hasOwn(english, word));
}
