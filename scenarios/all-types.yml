name: all-types
description: The default mix over every type that the target has
extends: default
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
