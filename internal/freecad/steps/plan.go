package steps

// Plan is what the add-on does to the open document. With no steps and no reason to reload, there is nothing to do.
type Plan struct {
	Steps  []Step `json:"steps"`
	Reload string `json:"reload,omitempty"` // why it cannot be done in place

	// Stale are the objects that the target has yet to recompute. With Confirm, or in doubt, the add-on
	// opens the target. If they come out the same there, it notes the target's Digest in the document.
	Stale   []string `json:"stale,omitempty"`
	Confirm bool     `json:"confirm,omitempty"`
	Digest  string   `json:"digest,omitempty"`
}

// Op is a kind of step.
type Op string

// The kinds of step, with the fields that each uses.
const (
	Open      Op = "open"       // another file, Name, unless the objects in Names are loaded
	Rename    Op = "rename"     // Object to Name
	ClearUndo Op = "clear_undo" // the undo list, which no longer fits
	Remove    Op = "remove"     // the objects in Names
	Unset     Op = "unset"      // the properties of Object in Names, which a user had added
	Unbind    Op = "unbind"     // all of Object's expressions
	Add       Op = "add"        // Objects, which are in the form of the release Name
	Set       Op = "set"        // Values, until none has undone another
	Clear     Op = "clear"      // the cells of Object in Names
	Bind      Op = "bind"       // Expressions to Object
	Touch     Op = "touch"      // the objects in Names
	Pick      Op = "pick"       // recompute Names, and then set Values and any Expressions of Object
	Keep      Op = "keep"       // as Pick, after the whole recompute, if FreeCAD has followed to other numbers
	Style     Op = "style"      // Values of views, after the recompute
	Show      Op = "show"       // the objects in Names
	Hide      Op = "hide"       // the objects in Names
	Note      Op = "note"       // set Notes in the document's Meta map, and remove the keys in Names
)

// Step is one change to the open document.
type Step struct {
	Op          Op                `json:"op"`
	Object      string            `json:"object,omitempty"`
	Name        string            `json:"name,omitempty"`
	Names       []string          `json:"names,omitempty"`
	Objects     []Object          `json:"objects,omitempty"`
	Values      []Value           `json:"values,omitempty"`
	Expressions []Expression      `json:"expressions,omitempty"`
	Notes       map[string]string `json:"notes,omitempty"`

	// Consult says that the picks' numbers are to be taken from the target, opened and recomputed.
	Consult bool `json:"consult,omitempty"`
}

// Object is a new object.
type Object struct {
	Name       string     `json:"name"`
	ID         int        `json:"id"` // 0 if any will do
	Decl       string     `json:"decl"`
	Extensions string     `json:"extensions,omitempty"`
	Model      []Property `json:"model"`

	ViewExtensions string     `json:"view_extensions,omitempty"`
	View           []Property `json:"view,omitempty"`
}

// Value is properties of one object that are set at once: as a rule one, or all of a sketch's drawing.
type Value struct {
	Object     string     `json:"object"` // empty for the document
	Extensions string     `json:"extensions,omitempty"`
	Properties []Property `json:"properties"`
	Spare      bool       `json:"spare,omitempty"` // it is as it should be, unless setting another changes it
}

// Property is a property as a file has it.
type Property struct {
	Name    string  `json:"name"`
	Kind    string  `json:"kind"`
	XML     string  `json:"xml"`
	Entries []Entry `json:"entries,omitempty"`
}

// Entry is a zip entry that a property names.
type Entry struct {
	Name    string `json:"name"`
	Content []byte `json:"content,omitempty"` // only of one that the target lacks
}

// Expression sets a property, or a part of one.
type Expression struct {
	Path    string `json:"path"`
	Text    string `json:"text"`
	Comment string `json:"comment,omitempty"`
}
