// The wording of a diagnosis.
import { translated } from '../locale/language';

export const text = translated(
  {
    prompt: 'Key not working? Paste it, or the error',
    title: 'Diagnosis',
    titleFor: (address: string) => `Keys intercepted from ${address}`,
    verdicts: {
      banned: {
        title: 'This key is banned',
        advice: 'It is refused from every address. The audit log says who banned it.',
      },
      outside_rule: {
        title: 'Used from outside its rule',
        advice: 'Allow an address only if the key’s owner sees that same one in their error.',
      },
      device_refused: {
        title: 'Used by a device that it does not allow',
        advice:
          'The address is allowed, but the key’s device slots are taken, or the client sent no id. Allow a device only if the owner says that it is theirs.',
      },
      first_use_refused: {
        title: 'Not allowed to bind from there',
        advice: 'The key has no binding, and was used outside the networks allowed for first use.',
      },
      unbound: {
        title: 'This key has no binding',
        advice:
          'It binds on its next use. If it fails, the gateway itself may be rejecting it, or it was mistyped. If it has leaked, ban it.',
      },
      working: {
        title: 'Nothing is blocking this key',
        advice:
          'It is active, and no address in its log is still refused. A 429 comes from a limit, and a 401 from the gateway.',
      },
    },
    omitted: (count: number) =>
      count === 1 ? 'One more key matches.' : `${count} more keys match.`,
    bindHere: 'Bind it here',
    needsId: 'Have the client send X-Sentinel-Device, or allow clients with no id.',
    noKey: 'No key, owner or note matches that',
    noKeyHint: 'Paste the whole key, or the error that its owner received.',
    noIntercepts: 'No key was intercepted from this address',
    noInterceptsHint: 'The cause may be a limit or the gateway. Try the key itself.',
    allowedFromThere: 'Keys allowed from this address',
  },
  {
    prompt: '密钥不能用？粘贴密钥、地址或报错信息',
    title: '诊断结果',
    titleFor: (address) => `来自 ${address} 的被拦截密钥`,
    verdicts: {
      banned: {
        title: '该密钥已被封禁',
        advice: '来自任何地址的请求都会被拒绝。可在审计日志中查看是谁封禁的。',
      },
      outside_rule: {
        title: '在规则之外的地址被使用',
        advice: '请先确认密钥持有人收到的报错中正是这个地址，再予以允许。',
      },
      device_refused: {
        title: '在未被允许的设备上使用',
        advice:
          '地址没有问题，但设备名额已满，或客户端没有发送设备标识。请先向持有人确认是本人的设备，再予以允许。',
      },
      first_use_refused: {
        title: '不允许从该地址首次绑定',
        advice: '该密钥尚未绑定，且请求来自允许首次使用的网段之外。',
      },
      unbound: {
        title: '该密钥尚未绑定',
        advice:
          '它会在下次使用时绑定。如果仍然失败，可能是网关拒绝了它，或密钥输入有误。如果它已泄露，请封禁。',
      },
      working: {
        title: '该密钥没有被阻止',
        advice: '密钥状态正常，记录中也没有仍被拒绝的地址。429 来自限额，401 来自网关。',
      },
    },
    omitted: (count) => `另有 ${count} 个匹配的密钥未显示。`,
    bindHere: '绑定到此地址',
    needsId: '请让客户端发送 X-Sentinel-Device，或允许没有设备标识的客户端。',
    noKey: '没有匹配的密钥、负责人或备注',
    noKeyHint: '请粘贴完整的密钥，或密钥持有人收到的报错。',
    noIntercepts: '没有来自该地址的拦截记录',
    noInterceptsHint: '原因可能是限额或网关，请改用密钥本身查询。',
    allowedFromThere: '查看允许此地址的密钥',
  },
);
