// Package subscriptions owns workstations, what they subscribe to, and what
// they hold.
//
// Resolution is stated once, in the views coverage and governing and the
// function delivered_file. Lists, the sync diff and events all read those. An
// event is the difference between what a workstation resolved before a change
// and after it (see [Service.Watch]), so it cannot disagree with the diff.
//
// Bursts are collapsed here, as events are written, rather than on the way to a
// listener. What a workstation is told is then a fact in the journal, the same
// live or resumed, on any node.
//
// Everything is scoped to the caller: someone else's id does not exist.
package subscriptions
