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
		err = s.withFiles(ctx, c, func(d *openFiles) error {
			png = document.Thumbnail(d.meter, at, file.Size)
			return nil
		})
	}
	if limit, past := pastLimit(err); past {
		return raw, problem.Limit("the file cannot be searched for a thumbnail: %v", limit)
	} else if err != nil {
		return raw, err
	}
	if err := c.Memory().Take(ctx, int64(len(png))); err != nil { // for as long as it is being sent
		return raw, err
	}
	if png == "" {
		return raw, problem.NotFound("the file has no thumbnail; FreeCAD saves one if its preferences say so")
	}
	c.ServeFile(strings.NewReader(png), file.Hash, "image/png", "thumbnail.png")
	return raw, nil
}
