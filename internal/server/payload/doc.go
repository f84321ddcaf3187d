// Package payload keeps JSON values small. It applies the admin's limits to
// records, key-value data and events, moves large strings out to the blob store
// and back, and tracks which record refers to which bytes.
//
// Every reference belongs to a record (a stream and a namespace each have one),
// whose readers may read the bytes. A reference is a foreign key, so clean-up
// cannot take bytes that a write has just come to need.
package payload
