package console

import "github.com/interlock-cad/interlock/client"

// maxPresent is how many open documents the page Now lists.
const maxPresent = "1000"

// presence is someone who has an item open, as the pages show them.
type presence struct {
	client.Presence
	Colour int
}

// present fetches who has what open.
func (v *visit) present(colours palette) ([]presence, error) {
	var list struct{ Present []presence }
	err := optional(v.get("/api/presence?limit="+maxPresent, &list))
	for i, p := range list.Present {
		list.Present[i].Colour = colours.of(p.User)
	}
	return list.Present, err
}
