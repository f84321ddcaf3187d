package client

import (
	"context"
	"net/http"
)

// Project is a set of items. It comes to exist when an item first names its tag.
type Project struct {
	ID  string `json:"id"`
	Tag string `json:"tag"`
	// FreeCADRelease, if set, is the newest release whose files may become the heads
	// of its items unasked, such as "1.1". See [Push.AllowNewerRelease].
	FreeCADRelease string `json:"freecad_release"`
}

// Projects lists the projects that the account may read: all, or those of the item with a part number.
func (c *Client) Projects(ctx context.Context, partNumber string) ([]Project, error) {
	return list[Project](ctx, c, get("/api/projects").with("item", partNumber), "projects")
}

// Project returns one project.
func (c *Client) Project(ctx context.Context, tag string) (Project, error) {
	return call[Project](ctx, c, get(pathf("/api/projects/%s", tag)))
}

// SetFreeCADRelease names a project's release of FreeCAD, or none if release is empty.
func (c *Client) SetFreeCADRelease(ctx context.Context, tag, release string) (Project, error) {
	return call[Project](ctx, c, newRequest(http.MethodPut, pathf("/api/projects/%s", tag), map[string]string{"freecad_release": release}))
}
