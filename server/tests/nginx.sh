#!/usr/bin/env bash
# Renders with a .tod file that nginx serves on loopback, over HTTP and HTTPS, and compares with a local render.
# It fetches Debian's nginx if there is none, and runs its own, which it stops at the end.
#
#   server/tests/nginx.sh          TEXOD names the program, if it is not to be built; PORT the first of three ports
set -euo pipefail
cd "$(dirname "$0")/../.."
if [ -z "${TEXOD:-}" ]; then
    cargo build --quiet -p texod-cli
    TEXOD=${CARGO_TARGET_DIR:-target}/debug/texod
fi
texod=$(realpath "$TEXOD")
port=${PORT:-18480}
work=$(mktemp -d)
trap '[ -z "${nginx_pid:-}" ] || kill "$nginx_pid"; rm -rf "$work"' EXIT
cd "$work"

nginx=$(PATH=$PATH:/usr/sbin command -v nginx || true)
if [ -z "$nginx" ]; then
    # Unpacked here, it needs no root, and starts no service of the system's.
    apt-get download -qq nginx 2>/dev/null || { apt-get update -qq && apt-get download -qq nginx; }
    dpkg-deb --extract nginx_*.deb package
    nginx=$work/package/usr/sbin/nginx
fi

# The texture is a render itself.
scene() {
    cat <<RIB
Format 400 300 1
Projection "perspective" "fov" 60
WorldBegin
LightSource "distantlight" 1
Surface $1
Translate 0 0 2.2
Rotate 60 1 1 0
Torus 0.8 0.4 0 360 360
WorldEnd
RIB
}
mkdir www
scene '"defaultsurface"' | sed 's/400 300/1024 1024/' | "$texod" render -q - -o source.tif
"$texod" make -q source.tif -o "www/old oak.tod"
openssl req -x509 -newkey rsa:2048 -nodes -days 1 -subj /CN=test -keyout key.pem -out cert.pem \
    -addext subjectAltName=IP:127.0.0.1 -addext basicConstraints=critical,CA:FALSE 2>/dev/null

cat >nginx.conf <<CONF
daemon off; master_process off; pid nginx.pid;
events {}
http {
    log_format short '\$status \$body_bytes_sent';
    access_log access.log short;
    client_body_temp_path tmp; proxy_temp_path tmp; fastcgi_temp_path tmp; uwsgi_temp_path tmp; scgi_temp_path tmp;
    root www;
    server {
        listen 127.0.0.1:$port;
        listen 127.0.0.1:$((port + 1)) ssl;
        ssl_certificate cert.pem;
        ssl_certificate_key key.pem;
        location = /moved.tod { return 302 /old%20oak.tod; }
    }
    server { listen 127.0.0.1:$((port + 2)); max_ranges 0; }
}
CONF
"$nginx" -p "$work" -c nginx.conf -e stderr &
nginx_pid=$!
# It writes this file once it has the ports, so no other program's port is ever tried.
for _ in $(seq 100); do [ -s nginx.pid ] && break; sleep 0.1; done
[ -s nginx.pid ] || { nginx_pid=; echo "nginx did not start; set PORT" >&2; exit 1; }

render() { scene "\"paintedplastic\" \"texturename\" \"$1\"" | "$texod" render -q - -o picture.tif "${@:2}"; }
same() {
    : >access.log
    render "$@"
    cmp picture.tif local.tif
    echo "ok: $1: the same picture, from $(awk '{n += $2} END {print n " bytes in " NR}' access.log) requests"
}
refused() {
    rm -f picture.tif
    if render "$1" 2>message; then echo "$1 was not refused" >&2; exit 1; fi
    grep -q "$2" message || { cat message >&2; exit 1; }
    echo "ok: $(head -1 message)"
}
render "www/old oak.tod"
mv picture.tif local.tif
echo "$("$nginx" -v 2>&1); the texture has $(stat -c %s "www/old oak.tod") bytes"

same "http://127.0.0.1:$port/old oak.tod"
same "http://127.0.0.1:$port/moved.tod"
same "https://127.0.0.1:$((port + 1))/old%20oak.tod" --tls-ca cert.pem --disk-cache cache --read-ahead off
same "https://127.0.0.1:$((port + 1))/old%20oak.tod" --tls-ca cert.pem --disk-cache cache --read-ahead off
# With the tiles on disk, only the header is read: once to open it, and once to see that it has not changed.
[ "$(wc -l <access.log)" -le 2 ]
refused "https://127.0.0.1:$((port + 1))/old%20oak.tod" "certificate"
refused "http://127.0.0.1:$port/none.tod" "404"
# This port sends no ranges, so the file is copied after the header and the index have come whole.
same "http://127.0.0.1:$((port + 2))/old%20oak.tod"
