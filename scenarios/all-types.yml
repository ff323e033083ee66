name: all-types
description: The default mix over every type that the target has
keys: 2000
types:
  string:
  list:
  hash:
  set:
  zset:
  stream:
  geo:
  json:
