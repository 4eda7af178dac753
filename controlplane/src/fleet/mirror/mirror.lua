-- Writes to the mirror, but only if it is still the one that the writer last saw.
-- KEYS: the hash. ARGV: the mark's field, the expected mark, the new mark, then fields and values.
local hash, mark = KEYS[1], ARGV[1]
if redis.call('HGET', hash, mark) ~= ARGV[2] then
  return 0
end
for i = 4, #ARGV, 2 do
  if ARGV[i + 1] == '' then
    redis.call('HDEL', hash, ARGV[i])
  else
    redis.call('HSET', hash, ARGV[i], ARGV[i + 1])
  end
end
redis.call('HSET', hash, mark, ARGV[3])
return 1
