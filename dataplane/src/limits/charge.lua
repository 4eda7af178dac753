-- Charges one request to all of its limits, or to none. bucket.rs explains the levels.
-- KEYS: the rate buckets, then the sets of permits.
-- ARGV: the number of buckets, the window (ms), the permit, its lease (ms), then each key's limit.
local buckets, window, permit, lease = tonumber(ARGV[1]), tonumber(ARGV[2]), ARGV[3], tonumber(ARGV[4])
-- Redis's clock, so that the replicas' clocks need not agree.
local time = redis.call('TIME')
local now = time[1] * 1000 + math.floor(time[2] / 1000)

local room, levels = true, {}
for i, name in ipairs(KEYS) do
  local limit = tonumber(ARGV[4 + i])
  if i <= buckets then
    local saved = redis.call('HMGET', name, 'level', 'at')
    local elapsed = now - (tonumber(saved[2]) or now)
    if elapsed < 0 then
      -- The clock has stepped back. A full bucket is not written below, and would not drain until it caught up.
      elapsed = 0
      redis.call('HSET', name, 'at', now)
      redis.call('PEXPIRE', name, window)
    end
    local level = math.max(0, math.min(tonumber(saved[1]) or 0, limit) - limit * elapsed / window)
    -- As text: Redis would cut a number down to a whole one.
    levels[i] = string.format('%.17g', level)
    room = room and level + 1 <= limit
  else
    redis.call('ZREMRANGEBYSCORE', name, '-inf', now)
    -- No lease is this long unless the clock has stepped back. Open requests get theirs again when they renew.
    redis.call('ZREMRANGEBYSCORE', name, now + lease + 1000, '+inf')
    room = room and redis.call('ZCARD', name) < limit
  end
end

if room then
  for i, name in ipairs(KEYS) do
    if i <= buckets then
      redis.call('HSET', name, 'level', levels[i] + 1, 'at', now)
      redis.call('PEXPIRE', name, window)
    else
      redis.call('ZADD', name, now + lease, permit)
      redis.call('PEXPIRE', name, lease)
    end
  end
end
return { room and 1 or 0, levels }
