package console

import (
	"encoding/json"
	"net/http"
	"slices"
	"strings"

	"github.com/interlock-cad/interlock/client"
	"github.com/interlock-cad/interlock/internal/problem"
	"github.com/interlock-cad/interlock/internal/recordrules"
)

// conflictRow is a conflict with the name of its field in the form.
type conflictRow struct {
	client.Conflict
	Field string
}

const choicePrefix = "side"

func (v *visit) keptPage() error {
	var pushes struct{ Checkpoints []client.Checkpoint }
	if err := getAll(v, v.itemPath("checkpoints")+"?limit=10000", "checkpoints", &pushes.Checkpoints); err != nil {
		return err
	}
	i := slices.IndexFunc(pushes.Checkpoints, func(c client.Checkpoint) bool { return c.ID == v.r.PathValue("id") && c.HeadHash == "" })
	if i < 0 {
		return problem.NotFound("that push has been settled or deleted")
	}
	var data struct {
		Part      string
		Push      client.Checkpoint
		Head      string `json:"head_hash"`
		Conflicts []conflictRow
		Why       string // it cannot be merged at all
		Newer     bool   // it is known to be of a newer release than its project names
	}
	if err := v.get(v.itemPath("checkpoints", v.r.PathValue("id"), "conflicts"), &data); code(err) == problem.CodeStaleBase {
		data.Why = err.Error()
	} else if err != nil {
		return err
	}
	for i, c := range data.Conflicts {
		data.Conflicts[i].Field = choicePrefix + string(recordrules.Encode([]string{c.Object, c.Property}))
	}
	data.Part, data.Push = v.r.PathValue("pn"), pushes.Checkpoints[i]
	data.Newer = data.Push.Refusal == problem.CodeNewerRelease || v.form("newer") != ""
	return v.show("kept", "Settle a kept push", data)
}

func (v *visit) settle() error {
	resolution := client.Resolution{HeadHash: v.form("head"), AllowNewerRelease: v.form("allow_newer") != ""}
	for field := range v.r.PostForm {
		var at [2]string
		if name, ok := strings.CutPrefix(field, choicePrefix); ok && json.Unmarshal([]byte(name), &at) == nil {
			resolution.Choices = append(resolution.Choices, client.Choice{Object: at[0], Property: at[1], Side: v.form(field)})
		}
	}
	var pushed client.Pushed
	err := v.call(http.MethodPost, v.itemPath("checkpoints", v.r.PathValue("id"), "resolve"), resolution, &pushed)
	if code(err) == problem.CodeHeadMoved {
		return v.finish(nil, v.itemLink("kept", v.r.PathValue("id")), "Someone pushed meanwhile, so nothing was done. These are the conflicts now.")
	}
	if code(err) == problem.CodeNewerRelease {
		return v.finish(nil, v.itemLink("kept", v.r.PathValue("id"))+"?newer=1", "Nothing was done, since the file is of a newer FreeCAD than its project uses.")
	}
	notice := []string{"Settled. Pull the file in FreeCAD to recompute it."}
	for _, warning := range pushed.Warnings {
		notice = append(notice, sentence(warning))
	}
	return v.finish(err, v.itemLink(), "%s", strings.Join(notice, " "))
}

func (v *visit) discard() error {
	err := v.call(http.MethodDelete, v.itemPath("checkpoints", v.r.PathValue("id")), nil, nil)
	return v.finish(err, v.itemLink(), "The kept push is deleted.")
}
