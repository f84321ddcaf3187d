# /usr/share/doc/interlock/docs/configuration.md has every setting.
data: /var/lib/interlock
addr: 127.0.0.1:8080 # set tls too before opening it to the network
