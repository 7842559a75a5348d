# Copy into blueprints/automation/stress-monitor/ in Home Assistant's configuration folder.
blueprint:
  name: Stress alert
  description: >-
    Dims a light and sends a notification when a stress alert starts. The light is put back when
    the alert ends, and also when the strap or the monitor goes away. An alert that only comes back
    after a short break dims the light again, but sends no second notification.
  domain: automation
  input:
    alert:
      name: Alert
      description: The wearer's Alert entity.
      selector:
        entity:
          filter:
            integration: mqtt
            domain: binary_sensor
    light:
      name: Light
      selector:
        entity:
          filter:
            domain: light
    brightness:
      name: Brightness during an alert
      default: 30
      selector:
        number:
          min: 1
          max: 100
          unit_of_measurement: "%"
    notify:
      name: Notification action
      description: Such as notify.mobile_app_my_phone.
      default: persistent_notification.create
      selector:
        text:

mode: single
max_exceeded: silent

variables:
  alert: !input alert
  light: !input light
  scene: "before_{{ alert.split('.')[1] }}"

trigger:
  - platform: state
    entity_id: !input alert
    to: "on"

action:
  - variables:
      about: "{{ dict((trigger.to_state if trigger.to_state is defined else states[alert]).attributes) }}"
  - service: scene.create
    data:
      scene_id: "{{ scene }}"
      snapshot_entities: ["{{ light }}"]
  - service: light.turn_on
    continue_on_error: true
    target:
      entity_id: !input light
    data:
      brightness_pct: !input brightness
  # Side by side, since Home Assistant stops a sequence at an action that does not exist, whatever it is told.
  - parallel:
      - if: "{{ not about.get('repeat') }}"
        then:
          - service: !input notify
            continue_on_error: true
            data:
              title: Stress alert
              message: >-
                Your stress score is {{ about.get('score_fast') or 'high' }}
                {%- if (about.get('rise_pct') or 0) >= 1 %}, with a heart rate {{ about.rise_pct }} % above the
                expected one{% endif %}. A few slow breaths may help.
      - sequence:
          # A strap that drops for a few seconds is not the end of an alert.
          - repeat:
              sequence:
                - wait_template: "{{ not is_state(alert, 'on') }}"
                - wait_template: "{{ has_value(alert) }}"
                  timeout: 15
              until: "{{ not is_state(alert, 'on') }}"
          - service: scene.turn_on
            target:
              entity_id: "scene.{{ scene }}"
