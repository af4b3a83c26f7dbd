//! A viewer in the browser for huge textures and scenes, over slow links.
