package server

import (
	"errors"
	"log/slog"
	"net/http"
	"strconv"
	"time"

	"github.com/jackc/pgx/v5/pgxpool"
	"github.com/labstack/echo/v4"
	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/collectors"
	"github.com/prometheus/client_golang/prometheus/promauto"
	"github.com/prometheus/client_golang/prometheus/promhttp"

	"github.com/interlock-cad/interlock/sse"
)

// metrics are labelled by route and job only, so they hold nothing of users'.
type metrics struct {
	handler   http.Handler
	requests  *prometheus.HistogramVec
	sweeps    *prometheus.CounterVec
	sweptWork *prometheus.CounterVec
}

func newMetrics(pool *pgxpool.Pool, hub *sse.Hub) *metrics {
	registry := prometheus.NewRegistry()
	registry.MustRegister(collectors.NewGoCollector(), collectors.NewProcessCollector(collectors.ProcessCollectorOpts{}))
	add := promauto.With(registry)
	add.NewGaugeFunc(prometheus.GaugeOpts{Name: "interlock_event_streams", Help: "Open event streams."},
		func() float64 { return float64(hub.Streams()) })
	add.NewGaugeFunc(prometheus.GaugeOpts{Name: "interlock_database_connections_busy", Help: "Pooled connections in use."},
		func() float64 { return float64(pool.Stat().AcquiredConns()) })
	return &metrics{
		handler: promhttp.HandlerFor(registry, promhttp.HandlerOpts{}),
		requests: add.NewHistogramVec(prometheus.HistogramOpts{
			Name: "interlock_http_request_seconds", Help: "Requests, by the time they took.",
			Buckets: prometheus.ExponentialBuckets(0.001, 4, 9),
		}, []string{"route", "status"}),
		sweeps: add.NewCounterVec(prometheus.CounterOpts{
			Name: "interlock_sweeper_runs_total", Help: "Runs of background jobs.",
		}, []string{"job", "failed"}),
		sweptWork: add.NewCounterVec(prometheus.CounterOpts{
			Name: "interlock_sweeper_rows_total", Help: "Rows that background jobs have dealt with.",
		}, []string{"job"}),
	}
}

func (m *metrics) swept(job string, work int, err error) {
	m.sweeps.WithLabelValues(job, strconv.FormatBool(err != nil)).Inc()
	m.sweptWork.WithLabelValues(job).Add(float64(work))
}

// observe counts and logs each request. Failures are errors, refusals are
// information, and the rest is for debugging.
func (m *metrics) observe(log *slog.Logger) echo.MiddlewareFunc {
	return func(next echo.HandlerFunc) echo.HandlerFunc {
		return func(c echo.Context) error {
			start := time.Now()
			c.Response().Header().Set("X-Content-Type-Options", "nosniff")
			err := next(c)
			if err != nil {
				c.Error(err)
			}
			r, status, took := c.Request(), c.Response().Status, time.Since(start)
			route := "unknown"
			if !errors.Is(err, echo.ErrNotFound) && !errors.Is(err, echo.ErrMethodNotAllowed) {
				route = r.Method + " " + c.Path()
			}
			m.requests.WithLabelValues(route, strconv.Itoa(status)).Observe(took.Seconds())

			level := slog.LevelDebug
			switch {
			case status >= http.StatusInternalServerError:
				level = slog.LevelError
			case status >= http.StatusBadRequest:
				level = slog.LevelInfo
			}
			if log.Enabled(r.Context(), level) {
				log.Log(r.Context(), level, "request", "method", r.Method, "path", r.URL.Path,
					"status", status, "took", took, "remote", r.RemoteAddr, "error", err)
			}
			return nil
		}
	}
}
