// Each module looks after its own part of the page, and listens for the messages that concern it.

import "./start.js";
import "./toolbar.js";
import "./drawer.js";
import "./panel.js";
import "./editor.js";
import "./viewport.js";
import "./playback.js";
import "./painting.js";
import "./regions.js";
import "./verdict.js";
import "./map.js";
import "./variations.js";
import "./favourites.js";
import "./downloads.js";
import { connect } from "./connection.js";

connect();
