// Package agent does the work of a CAD add-on, so that the add-on can be thin and
// never wait for the network.
//
// The add-on runs "interlock agent" and speaks lines of JSON with it. It says what
// the user is doing (a [Request]); the agent takes locks, pushes through the
// outbox, and answers with a [Message]: a reply, something to tell the user, or the
// whole state to show.
//
// One goroutine owns all state. Others hand it functions to run. What a [Command]
// has to wait for, such as a clone, is waited for in another.
package agent
