import { page } from "../dom.js";
import { Figure } from "../figures/figure.js";
import { expressionChart } from "../figures/genes.js";

new Figure("expression").show(expressionChart(page.gene, page.observations), page.gene.gene);
