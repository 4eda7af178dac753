-- Extends the leases of open requests.
-- KEYS: a set of permits for each request. ARGV: the lease (ms), then each request's permit.
local lease = tonumber(ARGV[1])
local now = redis.call('TIME')[1] * 1000
for i, name in ipairs(KEYS) do
  redis.call('ZADD', name, now + lease, ARGV[1 + i])
  redis.call('PEXPIRE', name, lease)
end
