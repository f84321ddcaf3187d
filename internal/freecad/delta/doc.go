// Package delta describes one zip archive in terms of another, in a small part of its size.
//
// An edit to a FreeCAD model changes many of the file's entries a little, and
// compression hides that. So changed entries are unpacked, and patched from a
// dictionary of their predecessors. To arrive at the very same file, the receiver
// must then pack them exactly as FreeCAD's zlib did, which Go's deflate does not. This
// package has a compressor that makes zlib's choices. The sender checks that it does
// so for each entry, and sends any other entry as it is.
//
// A delta exists only on the wire, and its result is always checked by hash. It is:
//
//	"ILD1"
//	the number of base entries in the dictionary, and their positions in the archive
//	a zstd frame of a patch (see patch.go), which makes steps of that dictionary
//
// with numbers as unsigned varints. Each step adds to the result:
//
//	0, offset, length   bytes of the base
//	1, length, bytes    those bytes
//	1+level, length, bytes   those bytes, deflated as zlib does at the level (1 to 9)
package delta
