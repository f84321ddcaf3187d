package console

import (
	"cmp"
	"net/http"
	"net/url"
	"slices"
	"strconv"
	"time"

	"github.com/interlock-cad/interlock/client"
	"github.com/interlock-cad/interlock/internal/problem"
)

const pageSize = "50"

func (v *visit) items() error {
	var data struct {
		Items   []client.Item
		Cursor  string
		Holders map[string][]lock // one lock for each person in an item
	}
	locks, err := v.locks("/api/edit-sessions?limit=10000")
	if err := cmp.Or(err, v.get("/api/items"+v.passOn("q project category cursor", "limit", pageSize), &data)); err != nil {
		return err
	}
	data.Holders = map[string][]lock{}
	for _, l := range locks.Sessions {
		if held := data.Holders[l.PartNumber]; !slices.ContainsFunc(held, func(other lock) bool { return other.User == l.User }) {
			data.Holders[l.PartNumber] = append(held, l)
		}
	}
	return v.show("items", "Items", data)
}

type itemPage struct {
	client.Item
	In       struct{ Projects []client.Project }
	Locks    []lock
	Graph    drawing
	Timeline []moment
	Older    string // the cursor of earlier revisions
	Kept     []client.Checkpoint
	Uses     struct {
		Items   []client.LinkedItem
		Missing []string
	}
	UsedBy struct{ Items []client.LinkedItem }
}

func (v *visit) item() error {
	var data itemPage
	if err := v.get(v.itemPath(), &data.Item); err != nil {
		return err
	}
	var graph client.DAG
	var history struct {
		Revisions []client.Revision
		Cursor    string
	}
	var pushes struct{ Checkpoints []client.Checkpoint }
	locks, err := v.locks(v.itemPath("edit-sessions") + "?cones=true")
	if err := cmp.Or(err,
		v.get("/api/projects?limit=100&item="+url.QueryEscape(data.PartNumber), &data.In),
		v.get(v.itemPath("dag"), &graph),
		v.get(v.itemPath("revisions")+v.passOn("cursor", "limit", "20"), &history),
		optional(getAll(v, v.itemPath("checkpoints")+"?limit=10000", "checkpoints", &pushes.Checkpoints)),
		v.get(v.itemPath("uses"), &data.Uses),
		v.get(v.itemPath("where-used"), &data.UsedBy),
	); err != nil {
		return err
	}
	for _, c := range pushes.Checkpoints {
		if c.Pinned && c.HeadHash == "" {
			data.Kept = append(data.Kept, c)
		}
	}
	if v.form("cursor") != "" {
		pushes.Checkpoints = nil
	}
	data.Locks, data.Older = locks.Sessions, history.Cursor
	data.Graph = draw(graph, locks.Sessions, v.form("show") == "held")
	data.Timeline = timeline(history.Revisions, pushes.Checkpoints)
	return v.show("item", data.PartNumber, data)
}

// moment is a revision or a checkpoint, and the two files whose difference it made.
type moment struct {
	Revision   *client.Revision
	Checkpoint *client.Checkpoint
	User       string
	At         time.Time
	From, To   string
}

// Merged reports whether the head that it made has others' work too.
func (m moment) Merged() bool {
	return m.Checkpoint != nil && m.Checkpoint.HeadHash != "" && m.Checkpoint.HeadHash != m.Checkpoint.Hash
}

func timeline(revisions []client.Revision, checkpoints []client.Checkpoint) (moments []moment) {
	for _, r := range revisions {
		m := moment{Revision: &r, User: r.User, At: r.CreatedAt, To: r.Hash}
		if r.Number > 1 {
			m.From = strconv.Itoa(r.Number - 1)
		}
		moments = append(moments, m)
	}
	for _, c := range checkpoints[:min(len(checkpoints), 50)] {
		if c.Context != "autosave" || c.Pinned {
			moments = append(moments, moment{Checkpoint: &c, User: c.User, At: c.CreatedAt, From: c.BaseHash, To: c.Hash})
		}
	}
	slices.SortStableFunc(moments, func(a, b moment) int { return b.At.Compare(a.At) })
	return moments
}

func (v *visit) changes() error {
	var data struct {
		Changes []client.Change
		Part    string
		Why     string // there is no comparison
	}
	switch err := v.get(v.itemPath("diff")+v.passOn("from to"), &data); code(err) {
	case problem.CodeInvalidValue:
		data.Why = "Only FreeCAD files can be compared."
	case problem.CodeNotFound:
		data.Why = "The file that this was made from is no longer kept."
	default:
		if err != nil {
			return err
		}
	}
	data.Part = v.r.PathValue("pn")
	return v.show("changes", "Changes", data)
}

func (v *visit) download() error {
	return v.relay(v.itemPath("file") + v.passOn("revision checkpoint"))
}

// thumbnail stands a picture of its own in for one that a file lacks.
func (v *visit) thumbnail() error {
	answer, err := v.fetch(http.MethodGet, v.itemPath("thumbnail")+v.passOn("hash"), nil)
	if code(err) == problem.CodeNotFound {
		return v.redirect("static/part.svg?v=" + staticVersion())
	} else if err != nil {
		return err
	}
	v.w.Header().Set("Content-Type", "image/png")
	v.w.Header().Set("Cache-Control", "private, max-age=86400")
	_, _ = v.w.Write(answer)
	return nil
}

func (v *visit) release() error {
	err := v.call(http.MethodPatch, v.itemPath("revisions", v.r.PathValue("id")), object{"status": "released"}, nil)
	return v.finish(err, v.itemLink(), "Revision %s is released.", v.r.PathValue("id"))
}
