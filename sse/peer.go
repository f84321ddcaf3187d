package sse

import (
	"context"
	"net"
	"time"
)

type connKey struct{}

// ConnContext is for [http.Server.ConnContext]. It lets a stream reach its socket.
func ConnContext(ctx context.Context, conn net.Conn) context.Context {
	return context.WithValue(ctx, connKey{}, conn)
}

// dropWhenVanished has the kernel close the request's connection when bytes go
// unacknowledged for timeout. By default it retransmits for a quarter of an hour.
func dropWhenVanished(ctx context.Context, timeout time.Duration) {
	conn, _ := ctx.Value(connKey{}).(net.Conn)
	for {
		wrapper, ok := conn.(interface{ NetConn() net.Conn })
		if !ok {
			break
		}
		conn = wrapper.NetConn()
	}
	if tcp, ok := conn.(*net.TCPConn); ok {
		if raw, err := tcp.SyscallConn(); err == nil {
			_ = raw.Control(func(fd uintptr) { setUserTimeout(fd, timeout) })
		}
	}
}
