# Command templates reach whatever the registry does not. What the target lacks is named at the start and left out,
# so this runs on a plain Redis (pub/sub and scripts), on Radish (pub/sub) and on a Redis with modules (all of it).
name: modules
description: Pub/sub, scripts, JSON, search, Bloom filters, time series and vectors
extends: none
keys: 1000
duration: 10s
mix: { type: 100 }
types:
  news: # without `create`, a type has no stored keys
    ops:
      publish: { command: "PUBLISH channel:{int:1..20} {text:50..200}" }
  limiter:
    ops:
      take: { command: 'EVAL ''redis.call("SET", KEYS[1], ARGV[1], "EX", 60) return 1'' 1 {key} {int:1..100}' }
  document:
    prefix: doc
    setup: ["FT.CREATE docs ON JSON PREFIX 1 doc_ SCHEMA $.price AS price NUMERIC"]
    create: ['JSON.SET {key} $ ''{"name":"{text:12}","price":{int:1..1000}}''']
    ops:
      read: { weight: 6, command: "JSON.GET {key} $.name" }
      reprice: { weight: 3, command: "JSON.SET {key} $.price {int:1..1000}" }
      search: { weight: 1, command: "FT.SEARCH docs '@price:[{int:1..500} {int:500..1000}]' LIMIT 0 5" }
  article: # RediSearch 1, whose documents are not keys of JSON
    setup: ["FT.CREATE articles SCHEMA title TEXT price NUMERIC"]
    create: ["FT.ADD articles {key} 1 REPLACE FIELDS title {text:8} price {int:1..1000}"]
    ops:
      edit: { weight: 2, command: "FT.ADD articles {key} 1 REPLACE FIELDS title {text:8} price {int:1..1000}" }
      find: { weight: 8, command: "FT.SEARCH articles '@price:[{int:1..500} {int:500..1000}]' LIMIT 0 5" }
  filter:
    prefix: bloom
    create: ["BF.ADD {key} {text:8}"]
    ops:
      check: { weight: 9, command: "BF.EXISTS {key} {text:8}" }
      add: { weight: 1, command: "BF.ADD {key} {int:1..1000}" }
  series:
    create: ["TS.CREATE {key} RETENTION 60000 DUPLICATE_POLICY LAST"]
    ops:
      add: { weight: 8, command: "TS.ADD {key} * {float:0..100}" }
      latest: { weight: 2, command: "TS.GET {key}" }
  vectors:
    create: ["VADD {key} FP32 {vector:64} item1"]
    ops:
      add: { weight: 2, command: "VADD {key} FP32 {vector:64} item{int:1..100}" }
      similar: { weight: 8, command: "VSIM {key} FP32 {vector:64} COUNT 5" }
