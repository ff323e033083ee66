# Settings of radish-server, shown at their defaults. It reads ./radish.yml, or the file that --config names.
# Flags beat the environment, which beats this file.

network:
  host: 127.0.0.1
  port: 9000
  dialect: radish # or redis, radish-original, text, json-line
  # password: "change me" # RADISH_PASSWORD keeps it out of this file

persistence:
  enabled: true # false keeps everything in memory
  dir: persistence
  fsync: everysec # what a power cut may lose: nothing (always), a second (everysec), or more (no)
  compact_after: 32mb # a snapshot replaces the log when it outgrows this and the last snapshot

background_tasks:
  cleaner_interval_sec: 0.1 # how often expired keys are reclaimed

data_limits:
  list_display_limit: 50 # how many elements L_GET answers; 0 is all
  # max_memory: 1gb # by default, half of the JavaScript heap's limit
