# An ESP32 that passes one strap's packets to `stress-monitor run --gateway 'stress-monitor/+/rr'`.
# Flash a copy for each room, each under a name of its own. The five secrets go in ESPHome's secrets.yaml.
substitutions:
  name: stress-gateway-study
  wearer: alice
  strap: "C4:7F:51:00:11:22"  # From `stress-monitor scan`, on Linux or Windows.

esphome:
  name: ${name}

esp32:
  board: esp32dev
  framework:
    type: esp-idf

logger:
  level: WARN

wifi:
  ssid: !secret wifi_ssid
  password: !secret wifi_password

mqtt:
  id: broker
  broker: !secret mqtt_broker
  username: !secret mqtt_username
  password: !secret mqtt_password
  # The gateway publishes packets and nothing else, so the example ACL is enough for it.
  discovery: false
  discover_ip: false
  topic_prefix: null

globals:
  - id: after_gap
    type: bool
    initial_value: "true"

esp32_ble_tracker:

ble_client:
  - id: strap
    mac_address: ${strap}
    on_disconnect:
      - lambda: id(after_gap) = true;

sensor:
  - platform: ble_client
    id: heart_rate_packets
    ble_client_id: strap
    type: characteristic
    service_uuid: "180d"
    characteristic_uuid: "2a37"
    notify: true
    update_interval: never
    lambda: |-
      // The stream is new at each start, and tells this gateway from the others.
      static const uint32_t stream = random_uint32();
      static uint32_t seq = 0;
      std::string payload = "{\"packet\":\"" + format_hex(x) + "\",\"seq\":" + std::to_string(seq++) +
                            ",\"stream\":\"" + std::to_string(stream) + "\",\"gap\":" +
                            (id(after_gap) ? "true" : "false") + "}";
      id(after_gap) = false;
      id(broker).publish("stress-monitor/${wearer}/rr", payload);
      return NAN;
