"""Works on stored studies as wholes: lists, renames, deletes, packs and unpacks them."""
