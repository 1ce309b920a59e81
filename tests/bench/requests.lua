-- For wrk: takes turns with the bodies in the file that is its argument, one a line, and prints its figures as JSON.
local requests, last = {}, 0

function init(arguments)
  for body in io.lines(arguments[1]) do
    requests[#requests + 1] = body == "" and wrk.format("GET") or wrk.format("POST", nil, nil, body)
  end
end

function request()
  last = last % #requests + 1
  return requests[last]
end

function done(summary, latency)
  local errors = summary.errors
  print(string.format(
    '{"rate": %f, "p99_ms": %f, "errors": %d}',
    summary.requests * 1e6 / summary.duration,
    latency:percentile(99) / 1e3,
    errors.connect + errors.read + errors.write + errors.status + errors.timeout
  ))
end
