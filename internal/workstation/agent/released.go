package agent

import (
	"context"

	"github.com/interlock-cad/interlock/client"
)

// serveFirstRelease serves the add-on of the first release, which may stay installed when the program is
// upgraded. It says open for track, saves the file itself before leave and push, and reloads what pull has staged.
func (d *document) serveFirstRelease(ctx context.Context, r Request, reply *Message) error {
	switch r.Op {
	case "leave":
		if push := d.leave([]Place{r.Place}); push != nil {
			return d.push(ctx, *push)
		}
		return nil
	case "push":
		return d.push(ctx, client.Push{})
	case "pull":
		staged, err := d.folder.StagePull(ctx, d.Part)
		reply.Staged = &staged
		return err
	case "pulled":
		return d.folder.Adopt(ctx, d.Part, r.Hash)
	}
	return errUnknown(r.Op)
}
