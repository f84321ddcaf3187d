package checkpoints

import (
	"context"
	"io"
	"strings"

	"github.com/interlock-cad/interlock/internal/freecad/document"
	"github.com/interlock-cad/interlock/internal/problem"
	"github.com/interlock-cad/interlock/internal/server/api"
)

func (s *Service) thumbnail(ctx context.Context, c *api.Call, in *downloadInput) (raw api.Raw, err error) {
	file, err := s.findFile(ctx, c, in)
	if err != nil {
		return raw, err
	}
	content, err := s.cfg.Vault.Open(ctx, file.Hash)
	if err != nil {
		return raw, err
	}
	defer content.Close()
	var png string
	if at, ok := content.(io.ReaderAt); ok {
		png = document.Thumbnail(at, file.Size)
	}
	if png == "" {
		return raw, problem.NotFound("the file has no thumbnail; FreeCAD saves one if its preferences say so")
	}
	c.ServeFile(strings.NewReader(png), file.Hash, "image/png", "thumbnail.png")
	return raw, nil
}
