package testkit

import (
	"bytes"
	"encoding/json"
	"fmt"
	"mime/multipart"
	"net/http"
	"net/url"
	"strings"

	"github.com/interlock-cad/interlock/client"
)

// User is an account at a workstation. It has the SDK, which does not retry,
// and raw requests for checking the wire.
type User struct {
	*client.Client
	ID, Name, Token, Station string

	node   *Node
	header http.Header
}

// As returns whoever has the token.
func (n *Node) As(token string) *User {
	c := Must(client.New(n.URL, token, client.WithHTTPClient(n.http), client.WithRetries(0)))(n.t)
	return &User{Client: c, Token: token, node: n, header: http.Header{}}
}

// User creates an account with a workstation.
func (n *Node) User(name, role string) *User {
	n.t.Helper()
	account := Must(n.Admin.CreateUser(n.t.Context(), name, role))(n.t)
	u := n.As(account.Token)
	u.ID, u.Name = account.ID, name
	return u.At(name + "-pc")
}

// Editor creates an editor with a workstation.
func (n *Node) Editor(name string) *User {
	n.t.Helper()
	return n.User(name, "editor")
}

// At returns the same user at another workstation.
func (u *User) At(name string) *User {
	u.node.t.Helper()
	moved := *u
	moved.Station = Must(u.RegisterWorkstation(u.node.t.Context(), name, u.Name+name))(u.node.t).ID
	return &moved
}

// On returns the same user and workstation, talking to another node.
func (u *User) On(n *Node) *User {
	moved := n.As(u.Token)
	moved.ID, moved.Name, moved.Station = u.ID, u.Name, u.Station
	return moved
}

// With returns the same user, adding a header to raw requests.
func (u *User) With(name, value string) *User {
	changed := *u
	changed.header = u.header.Clone()
	changed.header.Set(name, value)
	return &changed
}

// Do sends a route such as "GET /api/me", with a formatted body if one is given.
// It may be called from any goroutine: a failure to send shows as status 0.
func (u *User) Do(route string, body ...any) Reply {
	var content string
	if len(body) > 0 {
		if content = body[0].(string); len(body) > 1 {
			content = fmt.Sprintf(content, body[1:]...)
		}
	}
	method, path, _ := strings.Cut(route, " ")
	reply := Reply{t: u.node.t, route: route}
	req, err := http.NewRequestWithContext(u.node.t.Context(), method, u.node.URL+strings.TrimPrefix(path, u.node.URL), strings.NewReader(content))
	if err == nil {
		if req.Header = u.header.Clone(); u.Token != "" {
			req.Header.Set("Authorization", "Bearer "+u.Token)
		}
		err = reply.fill(u.node.http, req)
	}
	if err != nil {
		reply.Status, reply.Body = 0, []byte(err.Error())
	}
	return reply
}

// Form sends a multipart form whose parts are given as name, content, name, content.
func (u *User) Form(route string, parts ...string) Reply {
	var body bytes.Buffer
	form := multipart.NewWriter(&body)
	for i := 0; i < len(parts); i += 2 {
		_ = form.WriteField(parts[i], parts[i+1])
	}
	_ = form.Close()
	return u.With("Content-Type", form.FormDataContentType()).Do(route, body.String())
}

// ItemPath returns the path of an item.
func ItemPath(part string) string { return "/api/items/" + url.PathEscape(part) }

// NewItem creates an item in the given projects.
func (u *User) NewItem(part string, projects ...string) {
	u.node.t.Helper()
	Must(u.CreateItem(u.node.t.Context(), part, client.ItemDetails{Projects: projects}))(u.node.t)
}

// Graph stores a graph given as chains of nodes, such as "Sketch>Pad>Pocket".
func (u *User) Graph(part string, chains ...string) {
	u.node.t.Helper()
	var dag client.DAG
	known := map[string]bool{}
	for _, chain := range chains {
		keys := strings.Split(chain, ">")
		for i, key := range keys {
			if !known[key] {
				known[key], dag.Nodes = true, append(dag.Nodes, client.Node{Key: key, Type: "feature"})
			}
			if i > 0 {
				dag.Edges = append(dag.Edges, client.Edge{Source: keys[i-1], Target: key})
			}
		}
	}
	Check(u.node.t, u.PutDAG(u.node.t.Context(), part, dag))
}

// Acquire asks for a lock, on a whole level if object is empty.
func (u *User) Acquire(part, level, object string, cone ...string) Reply {
	body, _ := json.Marshal(client.Claim{WorkstationID: u.Station, Level: level, ObjectID: object, Cone: cone})
	return u.Do("POST "+ItemPath(part)+"/edit-session", string(body))
}

// Hold takes a lock that should be granted, and returns its session's id.
func (u *User) Hold(part, level, object string) string {
	u.node.t.Helper()
	return u.Acquire(part, level, object).Is(http.StatusOK).Text("session_id")
}

// Push sends content as a checkpoint, with the formatted meta.
func (u *User) Push(part, content, meta string, args ...any) Reply {
	return u.Form("POST "+ItemPath(part)+"/checkpoint", "meta", fmt.Sprintf(meta, args...), "file", content)
}

// Revise commits content as a revision with the given status.
func (u *User) Revise(part, content, status string) Reply {
	u.node.t.Helper()
	return u.Form("POST "+ItemPath(part)+"/revisions", "meta", `{"status": "`+status+`"}`, "file", content).Is(http.StatusCreated)
}

// File returns the head of an item, or the file that query selects.
func (u *User) File(part, query string) string {
	u.node.t.Helper()
	return string(u.Do("GET " + ItemPath(part) + "/file?" + query).Is(http.StatusOK).Body)
}

// Follow subscribes the user's workstation, and returns the subscription's id.
func (u *User) Follow(kind, target, policy string) string {
	u.node.t.Helper()
	s := client.Subscription{WorkstationID: u.Station, Type: kind, Target: target, Policy: policy}
	return Must(u.Subscribe(u.node.t.Context(), s))(u.node.t).ID
}

// RoundTripper makes a function an [http.RoundTripper].
type RoundTripper func(*http.Request) (*http.Response, error)

// RoundTrip calls f.
func (f RoundTripper) RoundTrip(r *http.Request) (*http.Response, error) { return f(r) }
