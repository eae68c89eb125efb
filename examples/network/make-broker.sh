#!/usr/bin/env bash
# SPDX-License-Identifier: GPL-3.0-or-later
# Makes a folder from which Mosquitto runs with TLS, passwords and an access list.
set -euo pipefail

if [ $# -lt 3 ] || [[ ! $2 =~ ^[A-Za-z0-9.:-]+$ || ! $3 =~ ^[0-9]{1,6}$ ]]; then
    echo "Usage: $0 NEW_FOLDER BROKER_HOST SENSORS [AGGREGATOR_NAME...]" >&2
    exit 2
fi
folder=$1 host=$2 sensors=$((10#$3))
shift 3
for name in "$@"; do
    [[ $name =~ ^[A-Za-z0-9][A-Za-z0-9_.-]*$ ]] || { echo "$0: unusable name: $name" >&2; exit 2; }
done
here=$(cd "$(dirname "${BASH_SOURCE[0]}")" && pwd)

umask 077
mkdir -- "$folder"
cd -- "$folder"
cp "$here/mosquitto.conf" "$here/access.acl" .
# Started by root, Mosquitto would become a user that cannot read this folder.
echo "user $(id -un)" >>mosquitto.conf

kind=DNS
[[ $host =~ ^[0-9.]+$ || $host == *:* ]] && kind=IP
certificate() {
    local name=$1 said
    shift
    said=$(openssl req -x509 -config /dev/null -newkey ec -pkeyopt ec_paramgen_curve:prime256v1 \
        -nodes -days 825 -keyout "$name.key" -out "$name.crt" -subj "/CN=coopsense $name" \
        -addext subjectKeyIdentifier=hash "$@" 2>&1) || { echo "$said" >&2; exit 1; }
}
certificate ca -addext basicConstraints=critical,CA:TRUE -addext keyUsage=critical,keyCertSign
certificate broker -CA ca.crt -CAkey ca.key -addext "subjectAltName=$kind:$host" \
    -addext authorityKeyIdentifier=keyid -addext extendedKeyUsage=serverAuth

users=(fusion "$@")
for ((index = 0; index < sensors; index++)); do users+=("sensor-$index"); done
mkdir secrets
for user in "${users[@]}"; do
    read -r password
    echo "$password" >"secrets/$user"
    echo "$user:$password"
done < <(openssl rand -hex $((16 * ${#users[@]})) | fold -w 32) >passwords
mosquitto_passwd -U passwords # replaces each password by its hash

echo "Start the broker with: cd $folder && mosquitto -c mosquitto.conf"
echo "Give each machine ca.crt and its own file from secrets/."
