# Copy into blueprints/automation/stress-monitor/ in Home Assistant's configuration folder.
blueprint:
  name: Walking, from a phone
  description: >-
    Tells the stress monitor when its wearer walks, runs or cycles, so that this raises no alert.
    A strap that measures movement itself does not need it.
  domain: automation
  input:
    activity:
      name: Activity sensor
      description: The companion app's Detected activity (Android) or Activity (iOS).
      selector:
        entity:
          filter:
            domain: sensor
    walking:
      name: Walking switch
      description: The wearer's Walking switch.
      selector:
        entity:
          filter:
            integration: mqtt
            domain: switch

mode: queued

variables:
  activity: !input activity
  on_foot: "{{ states(activity) | lower in ['walking', 'running', 'on_foot', 'on_bicycle', 'cycling'] }}"

trigger:
  - platform: state
    entity_id: !input activity
  - platform: state
    entity_id: !input walking
    from: unavailable
  # The monitor lets a command lapse unless it is repeated.
  - platform: time_pattern
    minutes: /10

# Android says `tilting` whenever the phone is picked up, which changes nothing. `unknown` ends a walk.
# A phone that has gone quiet must not keep the score off for ever.
condition: >-
  {{ states(activity) | lower not in ['unavailable', 'tilting']
     and (not on_foot or now() - states[activity].last_changed < timedelta(hours=3)) }}

action:
  - service: "switch.turn_{{ 'on' if on_foot else 'off' }}"
    target:
      entity_id: !input walking
