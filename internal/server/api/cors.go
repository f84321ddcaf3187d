package api

import (
	"slices"
	"strings"

	"github.com/labstack/echo/v4"
	"github.com/labstack/echo/v4/middleware"
)

// CORS lets pages from the given origins call the API with a token; * is any origin.
// It allows no cookies, so such a page cannot read the console as its visitor.
func CORS(origins []string) echo.MiddlewareFunc {
	return middleware.CORSWithConfig(middleware.CORSConfig{
		AllowOriginFunc: func(origin string) (bool, error) {
			return slices.ContainsFunc(origins, func(listed string) bool { return listed == "*" || strings.EqualFold(listed, origin) }), nil
		},
		AllowMethods: []string{"GET", "HEAD", "POST", "PUT", "PATCH", "DELETE"},
		ExposeHeaders: []string{
			"Accept-Ranges", "Content-Disposition", "Content-Range", "ETag", "Idempotent-Replayed", "Last-Event-ID", "Location",
			"Retry-After", "WWW-Authenticate",
		},
		MaxAge: 600,
	})
}
