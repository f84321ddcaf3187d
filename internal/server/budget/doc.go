// Package budget shares a node's memory among the requests that it serves. Work
// takes bytes through a [Hold] before it allocates them, and waits if they are not free.
//
//   - The holds never add up to more than the budget.
//   - One hold has at most three quarters of it, and one user seven eighths. A need
//     beyond a hold's part is refused at once.
//   - Users who wait take turns. A need may pass the first in line only with bytes that
//     the first will not need, so a large need neither starves nor stops small ones.
//   - A hold that has bytes waits for more only if it could have them while all who
//     already wait keep theirs. Otherwise it gets [ErrBusy], so there is no deadlock.
//     That is why one request uses one hold.
package budget
