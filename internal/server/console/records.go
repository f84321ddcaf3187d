package console

import (
	"cmp"
	"encoding/json"
	"strconv"

	"github.com/interlock-cad/interlock/client"
	"github.com/interlock-cad/interlock/internal/problem"
	"github.com/interlock-cad/interlock/internal/server/budget"
	"github.com/interlock-cad/interlock/internal/server/db"
)

type recordList struct {
	Records []client.Record
	Cursor  string
}

func (v *visit) records() error {
	var data struct {
		recordList
		Types []client.RecordType
	}
	if err := cmp.Or(v.get("/types", &data.Types),
		v.get("/records"+v.passOn("search typeId tag parentId includeDeleted cursor", "limit", pageSize, "total", "false"), &data.recordList)); err != nil {
		return err
	}
	return v.show("records", "Records", data)
}

func (v *visit) record() error {
	var data struct {
		client.Record
		Versions []client.RecordVersion
		Children recordList
		Names    map[string]string // of the records that it mentions
		Next     int               // the version that earlier ones come before
	}
	path := "/" + link("records", v.r.PathValue("id"))
	if err := v.get(path+"?includeDeleted=true", &data.Record); err != nil {
		return err
	}
	shown := min(20, 2+db.PageBytes/(len(data.Content)+1)) // fewer of a large record
	err := v.get(path+"/versions"+v.passOn("before", "limit", strconv.Itoa(shown)), &data.Versions)
	if code(err) == problem.CodeNotFound { // a hidden record's history is hidden with it
		err = nil
	}
	if err := cmp.Or(err, v.get("/records"+query("parentId", data.ID, "limit", "20", "total", "false"), &data.Children)); err != nil {
		return err
	}
	mentioned := []string{data.EntityID, data.UpdatedBy, data.ParentID}
	for _, version := range data.Versions {
		mentioned, data.Next = append(mentioned, version.EntityID), version.Version
	}
	for _, g := range data.Permissions {
		mentioned = append(mentioned, g.EntityID+g.GroupID)
	}
	for _, a := range data.Associations {
		mentioned = append(mentioned, a.RecordID)
	}
	data.Names = v.names(mentioned)
	return v.show("record", titleOf(data.Record), data)
}

// names returns the titles of the first hundred records that the visitor may read, and the ids of the rest.
func (v *visit) names(ids []string) map[string]string {
	names := map[string]string{}
	for _, id := range ids {
		if _, known := names[id]; !known && id != "" {
			r := client.Record{ID: id}
			if len(names) < 100 {
				end := budget.Scope(v.metered())
				_ = v.get("/"+link("records", id), &r)
				end()
			}
			names[id] = titleOf(r)
		}
	}
	return names
}

func titleOf(r client.Record) string {
	var f struct {
		Title, Name, PartNumber, Tag, Text json.RawMessage
		ItemNumber                         json.RawMessage `json:"part_number"`
	}
	_ = json.Unmarshal(r.Content, &f) // it is an object
	for _, member := range []json.RawMessage{f.Title, f.Name, f.ItemNumber, f.PartNumber, f.Tag, f.Text} {
		if title := asText(member); title != "" {
			return clip(80, title)
		}
	}
	return r.ID
}

func (v *visit) attachment() error { return v.relay("/" + link("attachments", v.r.PathValue("id"))) }
