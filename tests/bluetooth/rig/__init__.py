"""The unmodified command against a real bluetoothd and a real kernel, which run in qemu.

    the command ── dbus-daemon ──┐                        ┌── bluetoothd
                                 ├── one serial port ── door.c
    strap.py ───── air.py ───────┘                        └── Linux, through /dev/vhci

The controllers, the air and the straps are simulated, so this proves nothing about a real radio or sensor.
The guest has no network, and nothing is installed in the host's kernel.
"""
