package console

import (
	"cmp"
	"net/http"
	"slices"

	"github.com/interlock-cad/interlock/client"
	"github.com/interlock-cad/interlock/internal/problem"
	"github.com/interlock-cad/interlock/internal/recordrules"
	"github.com/interlock-cad/interlock/internal/text"
	"github.com/interlock-cad/interlock/records"
)

func (v *visit) groups() error {
	var data struct {
		recordList
		Users []client.User
		Names map[string]string
	}
	var accounts struct{ Users []client.User }
	if err := cmp.Or(getAll(v, "/api/users?limit=10000", "users", &accounts.Users),
		v.get("/records"+v.passOn("cursor", "typeId", recordrules.GroupType, "limit", pageSize), &data.recordList)); err != nil {
		return err
	}
	data.Records = slices.DeleteFunc(data.Records, func(r client.Record) bool { return r.ID == records.Everyone })
	data.Users, data.Names = accounts.Users, map[string]string{}
	for _, u := range accounts.Users {
		data.Names[u.ID] = u.Username
	}
	return v.show("groups", "Groups", data)
}

func (v *visit) createGroup() error {
	name := text.Clean(v.form("name"))
	if name == "" {
		return problem.Invalid("name", "must not be blank")
	}
	// Everyone may see it, or they could not share anything with it.
	group := object{"typeId": recordrules.GroupType, "content": object{"name": name}, "permissions": records.OpenToAll(false)}
	return v.finish(v.call(http.MethodPost, "/records", group, nil), "admin/groups", "Created the group %s.", name)
}

func (v *visit) addMember() error {
	return v.changeMember(http.MethodPost, v.form("account"), "member", "Added.")
}

func (v *visit) removeMember() error {
	return v.changeMember(http.MethodDelete, v.r.PathValue("account"), v.form("label"), "Removed.")
}

func (v *visit) changeMember(method, account, label, done string) error {
	member := client.Association{Kind: "relationship", Label: label, RecordID: account}
	return v.finish(v.call(method, "/"+link("records", v.r.PathValue("id"), "associations"), member, nil), "admin/groups", "%s", done)
}
