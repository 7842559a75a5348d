#!/usr/bin/env bash
# build.sh FOLDER SUITE: packs a Debian suite's own kernel and BlueZ into FOLDER/{vmlinuz,initrd}. It installs nothing.
set -euo pipefail
here=$(dirname "$(realpath "$0")") image=$(realpath -m "$1") suite=$2
work=$(mktemp -d) && trap 'rm -rf "$work"' EXIT
unpacked=$work/unpacked root=$work/root
PATH=$PATH:/usr/sbin:/sbin

# The suite's packages come from the mirror that this machine uses, into a package database of their own.
download() {
  local mirror options
  mkdir -p "$work"/{lists/partial,cache/archives/partial,empty}
  touch "$work/status"
  mirror=$(apt-get indextargets --format '$(REPO_URI)' 'Label: Debian' | sed -n 1p)
  [ -n "$mirror" ] || { echo "no Debian mirror is known; run apt-get update" >&2 && exit 1; }
  echo "deb [signed-by=/usr/share/keyrings/debian-archive-keyring.gpg] $mirror $suite main" >"$work/sources.list"
  options=(-o Dir::Etc::SourceList="$work/sources.list" -o Dir::Etc::SourceParts="$work/empty"
    -o Dir::State::Lists="$work/lists" -o Dir::State::Status="$work/status" -o Dir::Cache="$work/cache"
    -o APT::Sandbox::User="$(id -un)" -o Debug::NoLocking=1)
  apt-get "${options[@]}" -qq update
  apt-get "${options[@]}" -qq --yes --download-only --no-install-recommends install bluez busybox-static
  cd "$work/cache/archives"
  apt-get "${options[@]}" -qq download \
    "$(apt-cache "${options[@]}" depends linux-image-amd64 | awk '/Depends: linux-image/ { print $2 }')"
}

unpack() {
  for package in bluez_* busybox* lib*.deb zlib*.deb; do
    if [ -e "$package" ]; then dpkg --extract "$package" "$unpacked"; fi
  done
  # Not every suite has all of these.
  dpkg --fsys-tarfile linux-image*.deb | tar --extract --directory "$work" --wildcards '*/vmlinuz*' '*/kernel/crypto/*' \
    '*/kernel/lib/*' '*/bluetooth/*' '*/net/rfkill/*' '*/drivers/virtio/*' '*/virtio_console*' 2>/dev/null || true
}

add_libraries_of() {
  local name
  for name in $(readelf --dynamic "$1" | sed -n 's/.*NEEDED.*\[\(.*\)\]/\1/p'); do
    [ -e "$root/usr/lib/$name" ] && continue
    cp --dereference "$(find "$unpacked" -name "$name" -path '*x86_64-linux-gnu*' -print -quit)" "$root/usr/lib/"
    add_libraries_of "$root/usr/lib/$name"
  done
}

add_program() {
  cp "$(find "$unpacked" -type f -name "$1" \( -path '*bin/*' -o -path '*libexec*' \) -print -quit)" "$root/bin/"
  add_libraries_of "$root/bin/$1"
}

# After the modules that it needs. One that has no file is built in.
add_module() {
  local file name
  file=$(find "$work" -path '*/kernel/*' -name "${1//[-_]/[-_]}.ko*" -print -quit)
  if [ -z "$file" ] || [ -e "$root/modules/$1.ko" ]; then return; fi
  xz --decompress --stdout --force "$file" >"$root/modules/$1.ko"
  for name in $(modinfo --field depends "$root/modules/$1.ko" | tr , ' '); do add_module "$name"; done
  echo "$1" >>"$root/modules/order"
}

download
unpack
mkdir -p "$image" "$root"/{bin,lib64,usr/lib,modules,dev,proc,sys,tmp,run/dbus,var/lib/bluetooth,etc/bluetooth}
for name in busybox bluetoothd bluetoothctl; do add_program $name; done
ln -s ../usr/lib/ld-linux-x86-64.so.2 "$root/lib64/"
cp "$unpacked/etc/bluetooth/main.conf" "$root/etc/bluetooth/"
# The guest has no modprobe, so the ciphers that pairing asks for are named too.
for name in virtio_pci virtio_console sha512_generic ctr jitterentropy_rng drbg ecb cmac ecdh_generic algif_hash \
  algif_skcipher hci_vhci; do add_module $name; done
gcc -O2 -static -Wall -Wno-unused-result -o "$root/bin/door" "$here/door.c"
install /dev/stdin "$root/init" <<'INIT'
#!/bin/busybox sh
/bin/busybox --install -s /bin
mount -t devtmpfs dev /dev; mount -t proc proc /proc; mount -t sysfs sys /sys
for name in $(cat /modules/order); do insmod /modules/$name.ko; done
until [ -e /dev/vport*p1 ]; do sleep 0.05; done
door /dev/vport*p1 </dev/null
poweroff -f
INIT

cp "$work"/boot/vmlinuz* "$image/vmlinuz"
cp "$(find "$unpacked" -path '*dbus-1*' -name bluetooth.conf)" "$image/"
(cd "$root" && find . | cpio --quiet --create --format newc) >"$work/initrd"
mv "$work/initrd" "$image/"
ls bluez_* linux-image*
