// Package sse serves the journal to listeners as Server-Sent Events.
//
// Each node follows the journal once and hands every event to the listeners
// that share a topic with it. An event's id is its journal position, so a
// listener resumes on any node, after any restart.
//
// The hub never waits for a listener. Each has a bounded queue; one that
// overflows is detached, and catches up from the journal at its own pace, as a
// resumed one does. The same detour makes it look up its token, rights and
// subscriptions again when those change. A listener that stops reading is
// disconnected by a write deadline.
//
// All queues together are bounded in bytes too. They hold no large event's data: a
// listener fetches that, and its replays, within its own part of the node's budget.
//
// The SDK reads these streams with r3labs/sse, but the fan-out is not that
// library's: its stream blocks on the slowest subscriber, its replay keeps every
// event in memory under ids of its own, and its handler sets no write deadline.
package sse
