// Puts a failed call into words.
import { translated } from '../locale/language';
import { ApiError } from './client';

const CHINESE_CAUSES: Record<number, string> = {
  403: '没有权限',
  404: '该记录已不存在',
  409: '与当前状态冲突',
  413: '内容过大',
  422: '输入有误',
  503: '控制平面暂时不可用，请稍后重试',
};

const text = translated<{
  unreachable: string;
  status: (status: number) => string;
  detail: (detail: string, status: number) => string;
}>(
  {
    unreachable: 'The control plane did not answer. Check your connection to it.',
    status: (status) => `The control plane answered with status ${status}.`,
    // The server explains itself in English.
    detail: (detail) => detail.charAt(0).toUpperCase() + detail.slice(1),
  },
  {
    unreachable: '控制平面没有响应，请检查网络连接。',
    status: (status) => `控制平面返回了状态码 ${status}。`,
    detail: (detail, status) => `${CHINESE_CAUSES[status] ?? '请求未成功'}：${detail}`,
  },
);

export function describeFailure(error: unknown) {
  if (!(error instanceof ApiError)) return error instanceof Error ? error.message : String(error);
  if (error.status === 0) return text.value.unreachable;
  return error.message
    ? text.value.detail(error.message, error.status)
    : text.value.status(error.status);
}
